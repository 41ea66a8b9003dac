import { CUSTOMERS, rowsOf, STRANGERS } from './file-actions.js';
import { oldTime } from './world.js';

const literal = (value) => (typeof value === 'string' ? `'${value}'` : String(value));
const pairs = (values) => Object.entries(values).map(([column, value]) => [column, literal(value)]);

/** In the world, `where` and `set` are values by column. The product gets them as SQL. */
function approve(world, role, { where, set, overridden = true, ...effect }) {
  const id = `rule-${String(++world.serial).padStart(3, '0')}`;
  const table = world.settings.names[role] ?? role;
  world.rules.push({ id, role, table, where, set, overridden, ...effect });
  const condition = pairs(where ?? {}).map((pair) => pair.join(' = '));
  const rule = {
    id,
    table: `silver.${table}`,
    ...(where && { where: condition.join(' and ') }),
    ...(set && { set: Object.fromEntries(pairs(set)) }),
    ...effect,
  };
  return {
    says: `approve${overridden ? ' with an override' : ''} ${JSON.stringify(rule)}`,
    enact: { rule, overridden },
  };
}

/** All the rows of a customer, or one of them, which is often a superseded one. */
function someCustomerRows(world, random) {
  const { id, changed_at } = random.pick(rowsOf(world, 'customers'));
  return random.chance(0.4) ? { id } : { id, changed_at };
}

function correctCustomer(world, random) {
  const set = random.pick([{ kind: 'retail' }, { kind: 'trade' }, { email: 'fixed@example.com' }]);
  return approve(world, 'customers', { where: someCustomerRows(world, random), set, overridden: random.chance(0.8) });
}

const excludeCustomer = (world, random) =>
  approve(world, 'customers', { where: someCustomerRows(world, random), exclude: true });

function insertCustomer(world, random) {
  const id = random.pick(STRANGERS);
  if (world.rules.some((rule) => rule.insert?.[0].id === id)) return undefined;
  const values = { kind: 'retail', email: 'new@example.com', region_id: 1, credit: 0, op: 'U' };
  return approve(world, 'customers', { insert: [{ id, ...values, changed_at: oldTime(world, random) }] });
}

const correctModel = (world, random) =>
  approve(world, 'stg_retail', { where: someCustomerRows(world, random), set: { city: 'FIXED' } });

function adjustOrder(world, random) {
  const { id, channel_name } = random.pick(rowsOf(world, 'orders'));
  const where = random.pick([{ id }, { id, channel_name }, { customer_id: random.pick(CUSTOMERS) }]);
  return approve(world, 'orders', { where, ...random.pick([{ exclude: true }, { set: { quantity: 9 } }]) });
}

const adjustAccount = (world, random) =>
  approve(world, 'accounts', {
    where: { id: random.between(1, 4) },
    ...random.pick([{ exclude: true }, { set: { balance: 7 } }]),
  });

function revoke(world, random, lake) {
  const rule = random.pick(world.rules.filter(({ id }) => lake.rules.some((applied) => applied.id === id)));
  if (!rule) return undefined;
  world.rules = world.rules.filter((other) => other !== rule);
  return { says: `revoke ${rule.id}`, revoke: rule.id };
}

export function ruleActions({ parts, rules }) {
  return [
    [parts.customers ? 3 : 0, correctCustomer],
    [parts.customers ? 2 : 0, excludeCustomer],
    [parts.customers ? 2 : 0, insertCustomer],
    [parts.staging ? 1 : 0, correctModel],
    [parts.orders ? 3 : 0, adjustOrder],
    [parts.accounts ? 2 : 0, adjustAccount],
    [rules.length * 5, revoke],
  ];
}
