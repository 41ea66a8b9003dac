import { writeCsv } from './write-csv.mjs';

const pick = (salt, of, values) =>
  `${JSON.stringify(values).replaceAll('"', "'")}[1 + (hash(${of}, ${salt}) % ${values.length})::integer]`;
const number = (salt, of, below) => `(hash(${of}, ${salt}) % ${below})::bigint`;
const money = (salt, of, below) => `(${number(salt, of, below * 100)} / 100)::decimal(18,2)`;

/** The file's columns: each one's type, and its value from the row number `i`, customer `c`, employee `e` and kind `k`. */
const COLUMNS = {
  transaction_id: ['bigint', 'i + 1'],
  transaction_time: ['timestamp', `timestamp '2022-01-01' + to_seconds(i * 60 % 94608000 + ${number(1, 'i', 60)})`],
  customer_id: ['string', "'C' || lpad(c::varchar, 7, '0')"],
  first_name: ['string', `'Given' || ${number(2, 'c', 900)}`],
  last_name: ['string', `'Family' || ${number(3, 'c', 9000)}`],
  email: ['string', "'customer' || c || '@bank.example'"],
  birth_date: ['date', `date '1940-01-01' + ${number(4, 'c', 24000)}::integer`],
  city: ['string', `'City ' || ${number(5, 'c', 400)}`],
  postal_code: ['string', `lpad(${number(6, 'c', 99999)}::varchar, 5, '0')`],
  segment: ['string', pick(7, 'c', ['retail', 'premier', 'business', 'student'])],
  account_number: ['string', `'AC' || lpad((c * 3 + ${number(8, 'i', 3)})::varchar, 9, '0')`],
  type_code: ['string', "'T' || k"],
  transaction_type: ['string', pick(9, 'k', ['deposit', 'withdrawal', 'transfer', 'payment', 'refund'])],
  channel: ['string', pick(10, 'k', ['branch', 'online', 'mobile', 'atm'])],
  employee_id: ['integer', 'e'],
  employee_name: ['string', "'Employee ' || e"],
  position: ['string', pick(11, 'e', ['teller', 'adviser', 'manager'])],
  branch: ['string', `'Branch ' || ${number(12, 'e', 120)}`],
  amount: ['decimal(18,2)', money(13, 'i', 20000)],
  fee: ['decimal(18,2)', money(14, 'i', 30)],
  balance: ['decimal(18,2)', money(15, 'i', 900000)],
  status: ['string', pick(16, 'i', ['completed', 'completed', 'completed', 'pending', 'failed'])],
  is_flagged: ['boolean', `${number(17, 'i', 50)} = 0`],
};

export const COLUMN_TYPES = Object.fromEntries(Object.entries(COLUMNS).map(([name, [type]]) => [name, type]));

/** Writes rows `from` up to `to` of a flat banking CSV, the same every time. Every column but the id is NULL in 2% of rows. */
export function writeBankingFile(path, from, to, customers) {
  const values = Object.entries(COLUMNS).map(([name, [, value]], index) =>
    index === 0
      ? `${value} as ${name}`
      : `case when ${number(100 + index, 'i', 50)} > 0 then ${value} end as "${name}"`,
  );
  const rows = `select i, ${number(50, 'i', customers)} as c, ${number(51, 'i', 2000)} as e, ${number(52, 'i', 40)} as k from range(${from}, ${to}) as r(i)`;
  return writeCsv(path, `select ${values.join(', ')} from (${rows})`);
}
