// What a user expects of a run. The `lake` here is what they believe it remembers: files, and rows seen with their times.
import { isDeepStrictEqual } from 'node:util';
import { currentRows, expectedTables, hasCity, isReadable } from './expected-tables.js';
import { Undecided } from './undecided.js';
import { DATABASE_SOURCES, FILE_SOURCES, present, timeText } from './world.js';

export const emptyLake = ({ settings }) => ({
  settings,
  rules: [],
  deliveries: Object.fromEntries(FILE_SOURCES.map((role) => [role, []])),
  logs: { accounts: [], branches: [], tiers: [] },
  inCents: {},
  ranAt: '',
  tables: {},
  dimensions: {},
});

const sameName = (a, b) => a?.toLowerCase() === b.toLowerCase();
const answersTo = ({ names, renamedFrom }, role, name) =>
  sameName(names[role], name) || sameName(renamedFrom[role], name);
const isCarriedOver = (lake, world, role) => answersTo(world.settings, role, lake.settings.names[role]);
const lacksCity = (file, settings) => file.role === 'customers' && !hasCity(file, settings) && !settings.city.optional;
const differs = (row, held) => Object.keys(row).some((column) => row[column] !== held?.[column]);

/** The deliveries that are still there under the present names of the sources. */
function keptDeliveries(lake, world) {
  const isReadAgain = ({ id, path }) => world.files[id].landed && !world.settings.excluded.includes(path);
  const keptOf = (role) =>
    lake.deliveries[role].filter((file) => isCarriedOver(lake, world, role) || isReadAgain(file));
  return Object.fromEntries(FILE_SOURCES.map((role) => [role, keptOf(role)]));
}

function takeFiles(lake, world) {
  const deliveries = keptDeliveries(lake, world);
  let refusesFile = false;
  for (const file of world.files.filter(({ landed, path }) => landed && !world.settings.excluded.includes(path))) {
    const last = deliveries[file.role].findLast(({ path }) => path === file.path);
    if (last?.id === file.id) continue;
    if (file.role === 'customers' && !hasCity(file, world.settings))
      throw new Undecided('a new file has the header of before an edit');
    if (file.rows.length > 0 && !file.rows.some(isReadable)) refusesFile = true;
    else deliveries[file.role].push(file);
  }
  return { deliveries, refusesFile };
}

/** Adds to a log how some rows differ from those that it ends with. */
function logChanges(log, rows, now, timesOf) {
  const held = currentRows(log);
  const gone = held.filter(({ id }) => !rows.some((row) => row.id === id));
  const changed = rows.filter((row) =>
    differs(
      row,
      held.find(({ id }) => id === row.id),
    ),
  );
  return [
    ...log,
    ...gone.map(({ id }) => ({ id, gone: true, at: now })),
    ...changed.flatMap((row) =>
      timesOf(
        row,
        log.findLast(({ id }) => id === row.id),
      ).map((at) => ({ ...row, at })),
    ),
  ];
}

function extract(lake, world, role, resets) {
  const { settings } = world;
  const now = timeText(world.now);
  const log = lake.logs[role];
  const rows = world.tables[role].rows.filter(({ status }) => !settings[role].onlyOpen || status === 'open');
  const isIncremental = settings[role].loadType === 'incremental';
  const readsAll =
    !isIncremental ||
    resets.includes(role) ||
    world.tables[role].inCents !== lake.inCents[role] ||
    settings.connection !== lake.settings.connection ||
    ['table', 'onlyOpen'].some((setting) => settings[role][setting] !== lake.settings[role][setting]);
  const held = currentRows(log);
  if (isIncremental && held.length > 0 && !held.some(({ id }) => rows.some((row) => row.id === id)))
    throw new Undecided('all the keys have gone, which needs a confirmation');

  return logChanges(log, rows, now, (row, last) => {
    if (!readsAll && row.updated_at <= lake.ranAt && !last?.gone)
      throw new Undecided('a row changed below the watermark, where an incremental load may or may not look');
    return last && row.updated_at < last.at ? [row.updated_at, now] : [row.updated_at];
  });
}

/** The lake after a run that nothing stops. */
function advance(lake, world, resets) {
  const now = timeText(world.now);
  const { deliveries, refusesFile } = takeFiles(lake, world);
  const logs = { ...lake.logs };
  for (const role of present(world, DATABASE_SOURCES)) logs[role] = extract(lake, world, role, resets);
  if (world.parts.tiers) {
    const { presentTiers } = expectedTables(world, deliveries, logs);
    logs.tiers = logChanges(logs.tiers, presentTiers, now, () => [now]);
  }
  const { tables, dimensions, holdsRule } = expectedTables(world, deliveries, logs);
  const inCents = Object.fromEntries(DATABASE_SOURCES.map((role) => [role, world.tables[role].inCents]));
  const { settings, rules } = world;
  return {
    settings,
    rules,
    deliveries,
    logs,
    inCents,
    ranAt: now,
    tables,
    dimensions,
    refuses: refusesFile || holdsRule,
  };
}

/** Names a published version that is dropped or loses a value. One that only starts earlier is still there. */
function lostVersion(before, after) {
  for (const [name, versions] of Object.entries(before.dimensions)) {
    for (const version of versions) {
      const saysSame = (other) =>
        version.tracked.every((column) => other.tracked.includes(column) && other[column] === version[column]);
      const startsEarlier = (other) =>
        other.member === version.member && other.valid_from < version.valid_from && version.valid_from < other.valid_to;
      const kept = after.dimensions[name].find(
        (other) => other.key === version.key || (startsEarlier(other) && saysSame(other)),
      );
      const isBlanked = (column) => version[column] !== null && kept[column] === null;
      if (!kept || Object.keys(version).some(isBlanked))
        return `dim_${name} would ${kept ? 'blank' : 'drop'} the version of ${version.member} from ${version.valid_from}`;
    }
  }
  return undefined;
}

function lostDelivery(lake, world) {
  const kept = keptDeliveries(lake, world);
  const lost = FILE_SOURCES.flatMap((role) => lake.deliveries[role])
    .filter(({ path }) => !world.settings.excluded.includes(path))
    .find((file) => !kept[file.role].includes(file) || lacksCity(file, world.settings));
  return lost && `${lost.path} would leave silver`;
}

function lostExtracts(lake, world) {
  const losesColumn = (role) => {
    const { name, from = [] } = world.settings[role].plan;
    return ![name, ...from].includes(lake.settings[role].plan.name);
  };
  const role = present(world, DATABASE_SOURCES).find((each) => !isCarriedOver(lake, world, each) || losesColumn(each));
  if (role && lake.dimensions[role].every((version) => version.is_current))
    throw new Undecided('earlier extracts are lost, but the database still has every version');
  return role && `the earlier extracts of ${role} would be lost`;
}

/** What the edit alone would cost: new data never stops a run. */
function costOfEdit(lake, world, next) {
  const { excluded, ...settings } = world.settings;
  const { excluded: excludedBefore, ...settingsBefore } = lake.settings;
  const excludesMore = excludedBefore.every((path) => excluded.includes(path));
  const isMigrated = DATABASE_SOURCES.some((role) => world.tables[role].inCents !== (lake.inCents[role] ?? true));
  if (excludesMore && !isMigrated && isDeepStrictEqual(settings, settingsBefore)) return undefined;

  const lostInput = lostDelivery(lake, world) ?? lostExtracts(lake, world);
  if (lostInput) return lostInput;
  const edited = expectedTables({ ...world, rules: lake.rules }, keptDeliveries(lake, world), lake.logs);
  const loss = lostVersion(lake, edited);
  const withRules = expectedTables(world, keptDeliveries(lake, world), lake.logs);
  if (!loss !== !lostVersion(lake, withRules))
    throw new Undecided('a rule that first applies with an edit counts as part of it');
  if (loss && !isDeepStrictEqual(excluded, excludedBefore))
    throw new Undecided('a file that is no longer excluded displaces a version');
  if (loss && !lostVersion(lake, next)) throw new Undecided('new data makes up for what an edit would lose');
  return loss;
}

/** Gives the `outcome` (succeeded, refused or stopped), the lake afterwards and, for a stop, the `loss`. */
export function expectRun(lake, world, { fullRefresh = false, resets = [] }) {
  if (world.rules.some(({ role, table }) => world.settings.names[role] && !answersTo(world.settings, role, table)))
    throw new Undecided('a rule names a table that has gone');
  const next = advance(lake, world, resets);
  const loss = costOfEdit(lake, world, next);
  if (!loss) return { outcome: next.refuses ? 'refused' : 'succeeded', lake: next };

  if (fullRefresh) {
    if (lostExtracts(lake, world) || next.deliveries.customers.some((file) => lacksCity(file, world.settings)))
      throw new Undecided('a confirmed edit leaves deliveries that cannot be read');
    return { outcome: next.refuses ? 'refused' : 'succeeded', lake: next };
  }
  if (!isDeepStrictEqual(advance(lake, { ...world, settings: lake.settings }, resets).logs, lake.logs))
    throw new Undecided('a change is dated by the stopped run or by the next');
  return { outcome: 'stopped', lake, loss };
}
