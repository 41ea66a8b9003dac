// A story is a list of days. Each has some actions, then a run, and what the reference expects of that run.
import { createTable, databaseActions } from './database-actions.js';
import { editActions } from './edit-actions.js';
import { DELIVER, fileActions } from './file-actions.js';
import { randomOf } from './random.js';
import { emptyLake, expectRun } from './reference.js';
import { ruleActions } from './rule-actions.js';
import { Undecided } from './undecided.js';
import { DATABASE_SOURCES, DAY, FILE_SOURCES, newWorld, present, timeText } from './world.js';

const MAX_TRIES = 500;

const tomorrow = (world) => ({ ...structuredClone(world), now: world.now + DAY });

function dayOf(world, lake, actions, { fullRefresh = false, plans = false } = {}) {
  const resets = actions.flatMap(({ reset }) => reset?.role ?? []);
  const expected = expectRun(lake, world, { fullRefresh, resets });
  return { world, actions, fullRefresh, plans: plans || expected.outcome === 'stopped', ...expected };
}

function firstDay(random, withDatabase) {
  const world = newWorld(random, withDatabase);
  const actions = [
    ...present(world, FILE_SOURCES).map((role) => DELIVER[role](world, random)),
    ...present(world, DATABASE_SOURCES).map((role) => createTable(world, random, role)),
  ];
  return dayOf(world, emptyLake(world), actions);
}

/** The days that can still be rolled back to: those since maintenance that published, but for the last. */
function rollbackTargets(days) {
  const since = days.findLastIndex(({ actions }) => actions.some(({ maintain }) => maintain));
  return [...days.keys()].filter(
    (index) => index >= since && index < days.length - 1 && days[index].outcome !== 'stopped',
  );
}

/** After a stop, the user mends the edit, undoes it or confirms it. */
function remedyDay(random, stopped, remedies) {
  const world = tomorrow(stopped.world);
  const remedy = random.pick(Object.keys(remedies).filter((name) => remedies[name]));
  if (remedy === 'undo') world.settings = structuredClone(stopped.lake.settings);
  const says = remedy === 'mend' ? remedies.mend(world.settings) : `${remedy} the edit`;
  return dayOf(world, stopped.lake, [{ says }], { fullRefresh: remedy === 'confirm' });
}

/** One day, or two when the first is stopped. A day has at most one edit. */
function nextDays(random, days) {
  const world = tomorrow(days.at(-1).world);
  const actions = [];
  const target = random.chance(0.15) ? random.pick(rollbackTargets(days)) : undefined;
  const { lake } = days.at(target ?? -1);
  if (target !== undefined) actions.push({ says: `roll back to day ${target + 1}`, rollback: target });
  if (random.chance(0.12)) actions.push({ says: 'maintain, keeping nothing', maintain: true });

  const act = (choices) => random.weighted(choices)(world, random, lake);
  const edit = random.chance(0.5) ? act(editActions(world)) : undefined;
  if (edit) actions.push(edit);
  const others = edit ? random.pick([0, 0, 1, 2]) : random.between(1, 3);
  for (let count = 0; count < others; count++) {
    const action = act([...fileActions(world), ...databaseActions(world), ...ruleActions(world)]);
    if (action) actions.push(action);
  }
  if (actions.length === 0) return [];

  const fullRefresh = random.chance(0.08);
  const day = dayOf(world, lake, actions, { fullRefresh, plans: edit !== undefined && random.chance(0.3) });
  if (day.outcome !== 'stopped') return [day];
  if (target !== undefined) throw new Undecided('a rollback makes an edit of settings that were confirmed');
  return [day, remedyDay(random, day, edit.remedies)];
}

function decided(make) {
  for (let tries = 1; ; tries++) {
    try {
      return make();
    } catch (error) {
      if (!(error instanceof Undecided) || tries === MAX_TRIES) throw error;
    }
  }
}

export function storyOf(seed, { withDatabase }) {
  const random = randomOf(seed);
  const days = [decided(() => firstDay(random, withDatabase))];
  const length = random.between(12, 14);
  while (days.slice(1).flatMap(({ actions }) => actions).length < length)
    days.push(...decided(() => nextDays(random, days)));
  return days;
}

export function tell(days) {
  return days
    .flatMap(({ world, actions, fullRefresh, outcome, loss }, index) => [
      `Day ${index + 1}`,
      ...actions.map(({ says }) => `  - ${says}`),
      `  run${fullRefresh ? ' --full-refresh' : ''} at ${timeText(world.now)}, expected: ${outcome}${loss ? `, as ${loss}` : ''}`,
    ])
    .join('\n');
}
