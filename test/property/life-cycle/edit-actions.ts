// An edit that may stop the run lists its `remedies`. `mend` changes the settings in the way that the guide advises.
import { onSomeTable } from './database-actions.js';
import { DATABASE_SOURCES, FILE_SOURCES, present } from './world.js';

const UNDO_OR_CONFIRM = { undo: true, confirm: true };

const toggle = (setting, on, off) => (world) => {
  world.settings[setting] = !world.settings[setting];
  return { says: world.settings[setting] ? on : off, remedies: UNDO_OR_CONFIRM };
};

const toggleCheck = (setting, check) => toggle(setting, `add the check ${check}`, `remove the check ${check}`);

function changeFilter({ settings }) {
  settings.retailKinds = settings.retailKinds.length === 1 ? ['retail', 'trade'] : ['retail'];
  return { says: `filter stg_retail by kind in ${settings.retailKinds.join(', ')}`, remedies: UNDO_OR_CONFIRM };
}

function changeTiers({ settings }) {
  settings.goldFrom = settings.goldFrom === 8 ? 4 : 8;
  return { says: `start the gold tier at ${settings.goldFrom} units` };
}

function changeExclusion({ settings }, random, lake) {
  if (settings.excluded.length > 0) return { says: `stop excluding ${settings.excluded.pop()}` };
  const [first, ...later] = lake.deliveries[random.pick(['customers', 'orders', 'products'])] ?? [];
  const file = random.pick(later.filter(({ path }) => path !== first.path));
  if (!file) return undefined;
  settings.excluded.push(file.path);
  return { says: `exclude ${file.path}` };
}

const someSource = (world, random) => random.pick(present(world, [...FILE_SOURCES, ...DATABASE_SOURCES]));

function changeCase(world, random) {
  const { names } = world.settings;
  const role = someSource(world, random);
  const old = names[role];
  names[role] = old === old.toLowerCase() ? old[0].toUpperCase() + old.slice(1) : old.toLowerCase();
  return { says: `respell the source ${old} as ${names[role]}` };
}

function renameSource(world, random) {
  const { names, renamedFrom } = world.settings;
  const role = someSource(world, random);
  const old = names[role];
  if (old.toLowerCase() !== role) return undefined;
  names[role] = `new_${role}`;
  const says = `rename the source ${old} to ${names[role]}`;
  if (random.chance(0.5)) {
    renamedFrom[role] = old;
    return { says: `${says}, with renamed_from` };
  }
  const mend = (settings) => {
    settings.renamedFrom[role] = old;
    return 'add renamed_from';
  };
  return {
    says: `${says}, without renamed_from`,
    remedies: { mend, undo: true, confirm: FILE_SOURCES.includes(role) },
  };
}

/** Later files have the new header. */
function renameFileColumn({ settings }, random) {
  if (settings.city.name !== 'city') return undefined;
  const mend = (edited) => {
    edited.city = { name: 'town', from: ['town', 'city'] };
    return 'give town `from: [town, city]`';
  };
  if (random.chance(0.4)) return { says: `rename city to town, and ${mend(settings)}` };
  const optional = random.chance(0.5);
  settings.city = { name: 'town', optional };
  return {
    says: `rename city to ${optional ? 'an optional ' : ''}town, without from`,
    remedies: { mend, undo: true, confirm: optional },
  };
}

function renameDatabaseColumn({ settings, tables }, random, role) {
  const table = tables[role];
  if (table.planColumn !== 'plan') return undefined;
  table.planColumn = 'package';
  const sql = `alter table ${table.name} rename plan to package`;
  const mend = (edited) => {
    edited[role].plan = { name: 'package', from: ['package', 'plan'] };
    return 'give package `from: [package, plan]`';
  };
  if (random.chance(0.5)) return { says: `${sql}, and ${mend(settings)}`, sql };
  settings[role].plan = { name: 'package' };
  return { says: `${sql}, and follow it without from`, sql, remedies: { mend } };
}

function respellTable({ settings, tables }, _random, role) {
  const { name } = tables[role];
  settings[role].table = settings[role].table === name ? `public.${name}` : name;
  return { says: `write the table of ${role} as ${settings[role].table}` };
}

function renameTable({ settings, tables }, _random, role) {
  const old = tables[role].name;
  tables[role].name = `${old}_v2`;
  settings[role].table = tables[role].name;
  const sql = `alter table ${old} rename to ${tables[role].name}`;
  return { says: `${sql}, and follow it`, sql };
}

function renameConnection({ settings }) {
  settings.connection = settings.connection === 'erp' ? 'crm' : 'erp';
  return { says: `rename the connection to ${settings.connection}` };
}

function switchLoadType({ settings }, _random, role) {
  settings[role].loadType = settings[role].loadType === 'full' ? 'incremental' : 'full';
  return { says: `switch ${role} to load_type ${settings[role].loadType}` };
}

function changeWhere({ settings }, _random, role) {
  settings[role].onlyOpen = !settings[role].onlyOpen;
  return { says: `${settings[role].onlyOpen ? 'add' : 'remove'} \`where: status = 'open'\` on ${role}` };
}

export function editActions({ parts }) {
  const { customers, staging, products, orders, tiers, accounts } = parts;
  const databaseEdits = [
    [3, renameDatabaseColumn],
    [2, respellTable],
    [2, renameTable],
    [2, renameConnection],
    [6, switchLoadType],
    [5, changeWhere],
  ];
  return [
    [customers ? 4 : 0, toggleCheck('checksCredit', 'credit >= 0 on customers')],
    [customers ? 2 : 0, toggle('kindIsType2', 'make kind type 2', 'make kind type 1')],
    [customers ? 3 : 0, renameFileColumn],
    [customers && orders ? 2 : 0, toggleCheck('checksCustomer', 'that orders reference customers')],
    [staging ? 3 : 0, toggleCheck('checksCity', "city <> 'NOWHERE' in staging")],
    [staging ? 2 : 0, changeFilter],
    [products ? 2 : 0, toggleCheck('checksPrice', 'price < 100 on products')],
    [tiers ? 2 : 0, changeTiers],
    [2, changeExclusion],
    [2, changeCase],
    [5, renameSource],
    ...(accounts ? databaseEdits.map(([weight, edit]) => [weight, onSomeTable(edit)]) : []),
  ];
}
