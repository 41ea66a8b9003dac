// The type 2 workload: a change feed of customers, and their orders.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { writeCsv } from './write-csv.mjs';

const YEAR_SECONDS = 365 * 86_400;
const VERSIONS = 4;

const number = (salt, below) => `(hash(i, ${salt}) % ${below})::bigint`;
const customerId = (value) => `'C' || lpad((${value})::varchar, 7, '0') as customer_id`;

/** About a sixth of the changes repeat the city and the tier, and so start no version. */
const changes = (from, to, customer, time) => `
select ${customerId(customer)}, 'City ' || (${customer} % 400 + ${number(1, 3)}) as city,
  ['basic', 'gold'][1 + ${number(2, 2)}] as tier, 'customer' || i || '@shop.example' as email,
  timestamp '2022-01-01' + ${time} as updated_at
from range(${from}, ${to}) as r(i)`;

const orders = (from, to, rows) => `
select i + 1 as order_id, ${customerId(number(3, Math.ceil(rows / 20)))},
  timestamp '2022-01-01' + to_seconds(i * ${YEAR_SECONDS} // ${rows}) as ordered_at,
  1 + ${number(4, 9)} as quantity, (${number(5, 50_000)} / 100)::decimal(18,2) as unit_price
from range(${from}, ${to}) as r(i)`;

export const history = {
  name: 'history',
  title: 'Type 2 history',
  change: 'Late changes',
  tables: ['dim_customer', 'dim_date', 'fact_orders'],
  project: {
    name: 'history',
    sources: {
      customers: {
        files: 'landing/customers/*.csv',
        columns: { customer_id: 'string', city: 'string', tier: 'string', email: 'string', updated_at: 'timestamp' },
      },
      orders: {
        files: 'landing/orders/*.csv',
        columns: {
          order_id: 'bigint',
          customer_id: 'string',
          ordered_at: 'timestamp',
          quantity: 'integer',
          unit_price: 'decimal(18,2)',
        },
        primary_key: ['order_id'],
      },
    },
    dimensions: {
      dim_customer: {
        source: 'customers',
        business_key: ['customer_id'],
        effective_at: 'updated_at',
        type2_columns: ['city', 'tier'],
        type1_columns: ['email'],
      },
    },
    facts: {
      fact_orders: {
        source: 'orders',
        event_time: 'ordered_at',
        dimension_keys: {
          customer_key: { dimension: 'dim_customer', columns: ['customer_id'] },
          date_key: { dimension: 'dim_date', columns: ['ordered_at'] },
        },
        measures: { quantity: 'sum' },
        calculated_measures: { line_total: 'quantity * unit_price' },
      },
    },
  },

  /** `rows` orders, and four changes for each of a twentieth as many customers, one in each quarter. */
  async landFirst(landing, rows) {
    const [members, quarter] = [Math.ceil(rows / 20), YEAR_SECONDS / VERSIONS];
    for (const name of ['customers', 'orders']) mkdirSync(join(landing, name), { recursive: true });
    const time = `to_seconds(i // ${members} * ${quarter} + ${number(6, quarter)})`;
    await writeCsv(join(landing, 'customers/part-1.csv'), changes(0, VERSIONS * members, `i % ${members}`, time));
    await writeCsv(join(landing, 'orders/part-1.csv'), orders(0, rows, rows));
  },

  /** `count` new orders, and a fifth as many changes, which fall anywhere in the past year. */
  async landMore(landing, rows, count) {
    const time = `to_seconds(${number(7, YEAR_SECONDS)}) + to_microseconds(1 + i % 999999)`;
    const late = changes(rows, rows + Math.ceil(count / 5), number(8, Math.ceil(rows / 20)), time);
    await writeCsv(join(landing, 'customers/part-2.csv'), late);
    await writeCsv(join(landing, 'orders/part-2.csv'), orders(rows, rows + count, rows));
  },
};
