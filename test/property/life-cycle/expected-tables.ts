// What a user expects in silver and gold, worked out from all the rows each time. It shares no code with lib/.
import { createHash } from 'node:crypto';
import { UNREADABLE } from './file-actions.js';
import { Undecided } from './undecided.js';
import { DATABASE_SOURCES, present } from './world.js';

const BEGINNING = '1900-01-01 00:00:00';
const END = '9999-12-31 00:00:00';

const compare = (a, b) => Number(a > b) - Number(a < b);
const sortedBy = (rows, column) => rows.toSorted((a, b) => compare(a[column], b[column]));
const distinct = (values) => [...new Set(values)];
const lastOfEach = (rows, key) => [...new Map(rows.map((row) => [row[key], row])).values()];
const pick = (row, columns) => Object.fromEntries(columns.map((column) => [column, row[column] ?? null]));

/** The rows that silver holds, of rows in their order. A row that is `gone` is a deletion. */
export const currentRows = (rows, key = 'id') => lastOfEach(rows, key).filter((row) => !row.gone);

export const isReadable = (row) => !Object.values(row).includes(UNREADABLE);
export const hasCity = ({ cityHeader }, { city }) => [city.name, ...(city.from ?? [])].includes(cityHeader);

function surrogateKey(...values) {
  const digest = createHash('sha256').update(values.join('|')).digest();
  return String(digest.readBigUInt64BE() & (2n ** 63n - 1n));
}

/** The versions of a type 2 dimension. Each row has its time in `at`. */
function versionsOf(rows, key, type2, type1 = []) {
  const versions = [];
  for (const member of distinct(rows.map((row) => row[key]))) {
    const own = rows.filter((row) => row[key] === member);
    const history = lastOfEach(sortedBy(own, 'at'), 'at');
    const latest = history.findLast((row) => !row.gone);
    let open = null;
    for (const row of history) {
      if (open && !row.gone && type2.every((column) => open[column] === (row[column] ?? null))) continue;
      if (open) Object.assign(open, { valid_to: row.at, is_current: false });
      open = null;
      if (row.gone) continue;
      const period = { valid_from: row.at, valid_to: END, is_current: true };
      const values = { ...pick(row, [key, ...type2]), ...pick(latest, type1) };
      open = { key: surrogateKey(member, `${row.at}.000000`), member, tracked: type2, ...values, ...period };
      versions.push(open);
    }
  }
  return versions;
}

function versionAt(versions, member, time) {
  const own = versions.filter((version) => version.member === member);
  return own.findLast((version) => version.valid_from <= time) ?? own[0];
}

/** One evaluation: the inputs, and the tables so far. */
class Expectation {
  tables = {};
  /** Versions by dimension, whose columns have the names that they started with. */
  dimensions = {};
  holdsRule = false;

  constructor(world, deliveries, logs) {
    Object.assign(this, { world, settings: world.settings, deliveries, logs });
  }

  /** `renamed` gives the present names of columns. */
  publish(table, rows, columns, renamed = {}) {
    this.tables[table] = {
      columns: columns.map((column) => renamed[column] ?? column),
      rows: rows.map((row) => columns.map((column) => row[column] ?? null)),
    };
  }

  publishDimension(name, versions, columns, renamed = {}) {
    this.dimensions[name] = versions;
    const all = [...columns, 'valid_from', 'valid_to', 'is_current', 'key'];
    this.publish(`gold.dim_${name}`, versions, all, { key: `${name}_key`, ...renamed });
  }

  /** A file source's rows, by path in natural order, then delivery, then line. */
  rowsOf(role) {
    const inOrder = this.deliveries[role]
      .filter(({ path }) => !this.settings.excluded.includes(path))
      .toSorted((a, b) => a.path.localeCompare(b.path, 'en', { numeric: true }));
    const readRows = (file) =>
      role === 'customers' && !hasCity(file, this.settings)
        ? file.rows.map((row) => ({ ...row, city: null }))
        : file.rows;
    return inOrder.flatMap(readRows);
  }

  /** The rows that pass. The others are expected in quarantine. */
  checked(role, passes) {
    const rows = this.rowsOf(role);
    const isGood = (row) => isReadable(row) && passes(row);
    const bad = rows.filter((row) => !isGood(row));
    this.publish(`quarantine.${this.settings.names[role]}`, bad, role === 'products' ? ['day'] : ['id']);
    return rows.filter(isGood);
  }

  /** Rules come after checks, and meet superseded rows too. */
  adjusted(role, unadjusted) {
    let rows = unadjusted;
    for (const rule of this.world.rules.filter((each) => each.role === role)) {
      const matches = (row) => Object.entries(rule.where).every(([column, value]) => row[column] === value);
      if (rule.insert ? this.#clashes(rule, unadjusted) : this.#trips(rule, rows, matches)) this.holdsRule = true;
      else if (rule.insert) rows = [...rows, ...rule.insert.map((row) => ({ ...row, at: row.changed_at }))];
      else if (rule.set) rows = rows.map((row) => (matches(row) ? { ...row, ...rule.set } : row));
      else {
        const kept = rows.filter((row) => !matches(row));
        if (lastOfEach(rows, 'id').some((last) => matches(last) && kept.some(({ id }) => id === last.id)))
          throw new Undecided("a rule excludes a key's last row, and not its earlier ones");
        rows = kept;
      }
    }
    return rows;
  }

  #clashes({ insert: [{ id }] }, rows) {
    const last = rows.findLast((row) => row.id === id);
    if (last?.gone) throw new Undecided('a rule inserts a key that the source has deleted');
    return last !== undefined;
  }

  /** The circuit breaker. */
  #trips(rule, rows, matches) {
    if (rule.overridden || !rows.some(matches)) return false;
    if (rows.filter((row) => matches(row) && !row.gone).length > rows.length / 10) return true;
    throw new Undecided("whether a rule passes 10% depends on which of the table's rows count");
  }
}

function customers(expected) {
  const { settings } = expected;
  const accepted = expected
    .checked('customers', (row) => !settings.checksCredit || row.credit >= 0)
    .map((row) => ({ ...row, at: row.changed_at, gone: row.op === 'D' }));
  const isTied = (row) => accepted.some((other) => other !== row && other.id === row.id && other.at === row.at);
  if (accepted.some((row) => isTied(row) && (row.gone || expected.world.parts.staging)))
    throw new Undecided('a deletion, or a row that a model reads, shares its time with another');

  const rows = expected.adjusted('customers', sortedBy(accepted, 'at'));
  const renamed = { city: settings.city.name };
  const columns = ['id', 'city', 'kind', 'email'];
  expected.publish(`silver.${settings.names.customers}`, currentRows(rows), [...columns, 'changed_at'], renamed);
  const [type2, type1] = settings.kindIsType2 ? [['city', 'kind'], ['email']] : [['city'], ['email', 'kind']];
  expected.publishDimension('customer', versionsOf(rows, 'id', type2, type1), columns, renamed);
  return rows;
}

function staging(expected, customerRows) {
  const { checksCity, cityCheckedIn, retailKinds } = expected.settings;
  const regions = currentRows(expected.rowsOf('regions'));
  /** Nothing for a row in quarantine, and a deletion for one that the filter drops. */
  const throughModels = (row) => {
    const city = row.city?.toUpperCase() ?? null;
    const fails = checksCity && city === 'NOWHERE' && !row.gone;
    if (fails && cityCheckedIn === 'stg_customers') return [];
    if (row.gone || !retailKinds.includes(row.kind)) return [{ ...row, gone: true }];
    return fails ? [] : [{ ...row, city, region: regions.find(({ id }) => id === row.region_id)?.name }];
  };
  const outputOf = (rows) => expected.adjusted('stg_retail', rows.flatMap(throughModels));
  const columns = ['id', 'city', 'region'];
  expected.publish('silver.stg_retail', currentRows(outputOf(currentRows(customerRows))), columns);
  expected.publishDimension('retail', versionsOf(outputOf(customerRows), 'id', ['city'], ['region']), columns);
}

function products(expected) {
  const { settings } = expected;
  const cleaned = (row) => ({ ...row, sku: row.sku.toUpperCase(), at: `${row.day} 00:00:00` });
  const rows = expected.checked('products', (row) => !settings.checksPrice || row.price < 100).map(cleaned);
  const absences = expected.deliveries.products
    .filter(({ path }) => !settings.excluded.includes(path))
    .flatMap((file) =>
      distinct(rows.map(({ sku }) => sku))
        .filter((sku) => !file.rows.some((row) => row.sku.toUpperCase() === sku))
        .map((sku) => ({ sku, at: `${file.path.match(/[\d-]{10}/)[0]} 00:00:00`, gone: true })),
    );
  expected.publish(`silver.${settings.names.products}`, rows, ['day', 'sku', 'price']);
  expected.publishDimension('product', versionsOf([...rows, ...absences], 'sku', ['price']), ['sku', 'price']);
}

function databaseSource(expected, role) {
  const rows = expected.adjusted(role, expected.logs[role]);
  const renamed = { plan: expected.settings[role].plan.name };
  const columns = ['id', 'plan', 'balance'];
  const table = `silver.${expected.settings.names[role]}`;
  expected.publish(table, currentRows(rows), [...columns, 'status', 'updated_at'], renamed);
  expected.publishDimension(role, versionsOf(rows, 'id', ['plan'], ['balance']), columns, renamed);
}

function orders(expected, customerRows) {
  const { settings } = expected;
  const customerOf = (order) => currentRows(customerRows).find(({ id }) => id === order.customer_id);
  const passes = (order) => !settings.checksCustomer || order.customer_id === null || customerOf(order) !== undefined;
  const rows = expected.adjusted('orders', sortedBy(expected.checked('orders', passes), 'revision'));
  const current = currentRows(rows);
  expected.publish(`silver.${settings.names.orders}`, current, ['id', 'customer_id', 'quantity', 'channel_name']);

  const totals = distinct(current.map((order) => order.customer_id)).map((customer_id) => ({
    customer_id,
    units: current.filter((order) => order.customer_id === customer_id).reduce((sum, order) => sum + order.quantity, 0),
  }));
  expected.publish('silver.totals', totals, ['customer_id', 'units']);
  expected.tiers = totals
    .filter(({ customer_id }) => customer_id !== null)
    .map(({ customer_id, units }) => ({ id: customer_id, tier: units >= settings.goldFrom ? 'gold' : 'basic' }));
  if (expected.world.parts.customers) {
    const kinds = current.filter(customerOf).map((order) => ({ id: order.id, kind: customerOf(order).kind }));
    expected.publish('silver.order_kinds', kinds, ['id', 'kind']);
  }

  // An order whose customer has been deleted leaves silver, and stays in the history, where rules no longer reach it.
  const hadCustomer = (order) => isReadable(order) && customerRows.some(({ id }) => id === order.customer_id);
  const history = sortedBy(expected.rowsOf('orders'), 'revision').flatMap((order) => {
    if (!passes(order)) return hadCustomer(order) ? [order] : [];
    return isReadable(order) ? rows.filter((row) => row.channel_name === order.channel_name) : [];
  });
  const channels = lastOfEach(history, 'channel')
    .filter(({ channel }) => channel !== null)
    .map(({ channel, channel_name }) => ({ key: surrogateKey(channel), member: channel, channel, channel_name }))
    .map((member) => ({ ...member, valid_from: BEGINNING, valid_to: END, is_current: true }));
  expected.publishDimension('channel', channels, ['channel', 'channel_name']);
  return current;
}

function tiers(expected) {
  const renamed = { id: 'customer_id' };
  expected.publish('silver.tier_history', currentRows(expected.logs.tiers), ['id', 'tier'], renamed);
  expected.publishDimension('tier', versionsOf(expected.logs.tiers, 'id', ['tier']), ['id', 'tier'], renamed);
}

const LOOKED_UP_BY = {
  channel: 'channel',
  customer: 'customer_id',
  retail: 'customer_id',
  tier: 'customer_id',
  product: 'sku',
  accounts: 'account_id',
};

function fact(expected, currentOrders) {
  const names = Object.keys(LOOKED_UP_BY).filter((name) => expected.dimensions[name]);
  const rows = currentOrders.map((order) => {
    const versionIn = (name) => versionAt(expected.dimensions[name] ?? [], order[LOOKED_UP_BY[name]], order.ordered_at);
    const product = versionIn('product');
    const keys = Object.fromEntries(names.map((name) => [`${name}_key`, versionIn(name)?.key ?? '-1']));
    return { ...order, ...keys, amount: product && order.quantity * product.price };
  });
  const measures = expected.dimensions.product ? ['quantity', 'amount'] : ['quantity'];
  expected.publish('gold.fact_orders', rows, ['id', ...measures, ...names.map((name) => `${name}_key`)]);
}

/** `deliveries` are the files that were taken in, and `logs` what extracts and recordings have seen, by role. */
export function expectedTables(world, deliveries, logs) {
  const { parts } = world;
  const expected = new Expectation(world, deliveries, logs);
  const customerRows = parts.customers ? customers(expected) : [];
  if (parts.staging) staging(expected, customerRows);
  if (parts.products) products(expected);
  for (const role of present(world, DATABASE_SOURCES)) databaseSource(expected, role);
  if (parts.tiers) tiers(expected);
  if (parts.orders) fact(expected, orders(expected, customerRows));
  const { tables, dimensions, holdsRule, tiers: presentTiers } = expected;
  return { tables, dimensions, holdsRule, presentTiers };
}
