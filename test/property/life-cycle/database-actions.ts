import { DATABASE_SOURCES, freshTime, oldTime, present } from './world.js';

const PLANS = ['free', 'plus', 'pro'];
const IDS = [1, 2, 3, 4, 5];

const statement = (sql, rest = {}) => ({ says: sql, sql, ...rest });

/** Inserts or updates a row. Each state of a row is kept, for a later restore. */
function write(table, row) {
  const { id, plan, status, balance, updated_at } = row;
  const others = table.rows.filter((other) => other.id !== id);
  const isNew = others.length === table.rows.length;
  table.rows = [...others, row];
  table.backups.push(row);
  const values = `'${plan}', '${status}', ${balance}, '${updated_at}'`;
  return isNew
    ? `insert into ${table.name} values (${id}, ${values})`
    : `update ${table.name} set (${table.planColumn}, status, balance, updated_at) = (${values}) where id = ${id}`;
}

const someRow = (random, id, updated_at) => ({
  id,
  plan: random.pick(PLANS),
  status: random.pick(['open', 'open', 'open', 'shut']),
  balance: random.between(1, 9) * 25,
  updated_at,
});

export function createTable(world, random, role) {
  const table = world.tables[role];
  const rows = IDS.slice(0, 4).map((id) => someRow(random, id, oldTime(world, random)));
  const columns = 'id integer primary key, plan text, status text, balance integer, updated_at timestamp';
  return statement(
    [`create table ${table.name} (${columns})`, ...rows.map((row) => write(table, row))].join(';\n      '),
  );
}

/** An update, an insert, or the return of a deleted key. Its status can take the row out of `where`, or back in. */
function writeRows(world, random, role) {
  const rows = random.several(1, 2, () => someRow(random, random.pick(IDS), freshTime(world)));
  return statement(rows.map((row) => write(world.tables[role], row)).join(';\n      '));
}

function deleteRows(world, random, role) {
  const table = world.tables[role];
  if (table.rows.length === 0) return undefined;
  const ids = (random.chance(0.15) ? table.rows : [random.pick(table.rows)]).map(({ id }) => id);
  table.rows = table.rows.filter(({ id }) => !ids.includes(id));
  return statement(`delete from ${table.name} where id in (${ids.join(', ')})`);
}

function resetWatermark(world, _random, role, lake) {
  if (![world, lake].every(({ settings }) => settings[role].loadType === 'incremental')) return undefined;
  if (lake.logs[role].length === 0) return undefined;
  const reset = { role, source: lake.settings.names[role] };
  return { says: `watermark reset ${reset.source}`, reset };
}

/** An incremental load cannot see that a row which it holds went back in time, so the user resets its watermark. */
function restoreRow(world, random, role, lake) {
  const table = world.tables[role];
  const row = random.pick(table.backups.filter((old) => !table.rows.some((now) => now.updated_at === old.updated_at)));
  if (!row) return undefined;
  const reset = table.rows.some(({ id }) => id === row.id) ? resetWatermark(world, random, role, lake) : undefined;
  const sql = write(table, row);
  return { ...reset, sql, says: `restore: ${sql}${reset ? `\n      ${reset.says}` : ''}` };
}

function changeType(world, _random, role) {
  const table = world.tables[role];
  if (!table.inCents) return undefined;
  const inUnits = (row) => ({ ...row, balance: row.balance / 100 });
  Object.assign(table, { inCents: false, rows: table.rows.map(inUnits), backups: table.backups.map(inUnits) });
  return statement(`alter table ${table.name} alter balance type numeric(10,2) using balance / 100.0`);
}

/** Makes an action of one that needs a database source. */
export const onSomeTable = (action) => (world, random, lake) =>
  action(world, random, random.pick(present(world, DATABASE_SOURCES)), lake);

export function databaseActions(world) {
  if (!world.parts.accounts) return [];
  return [
    [18, writeRows],
    [9, deleteRows],
    [9, restoreRow],
    [2, resetWatermark],
    [2, changeType],
  ].map(([weight, action]) => [weight, onSomeTable(action)]);
}
