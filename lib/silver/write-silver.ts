import { namesOf } from '../engine/column.js';
import { columnList, emptyRelation, enclosed, matching, unionAll } from '../engine/sql.js';
import type { TableSpec } from '../lake/iceberg/metadata.js';
import type { KeySet } from '../lake/table-reader.js';
import { crossRowQuarantines } from '../quality/check.js';
import { withCrossRowReasons } from '../quality/row-checks.js';
import type { SourceStep } from '../sources/source.js';
import { lastPositions, POSITION, withPosition } from '../steps/row-order.js';
import type { StepContext } from '../steps/step-context.js';

export interface SilverChange {
  readonly tables: SourceStep['outputs'];
  /** Typed rows, good and bad, of the deliveries to add. */
  readonly rows: string;
  /** The good ones, where they are a draft of silver. */
  readonly draft: string | undefined;
  readonly count: number;
  /** Whether `rows` add to the tables, are all the rows there are, or are all and the columns may have changed too. */
  readonly scope: 'add' | 'whole' | 'reshape';
  /** The last accepted batch. */
  readonly newest: number | undefined;
  /** The batches that redeliveries replace, if any. */
  readonly withdrawn: KeySet | undefined;
}

/** The columns of which silver keeps one row for each value. */
function electionKey(step: SourceStep, { columns }: TableSpec): readonly string[] {
  return step.removesDuplicates ? namesOf(columns).filter((name) => !name.startsWith('_')) : step.primaryKey;
}

const isDeletion = ({ deletedWhen }: SourceStep): string =>
  deletedWhen === undefined ? 'false' : `coalesce(${enclosed(deletedWhen)}, false)`;

/** Applies the quarantining checks across rows. For uniqueness, only the rows that silver would show compete. */
export function checkedAcrossRows(
  context: StepContext,
  step: SourceStep,
  rows: string,
  newest: number | undefined,
): Promise<string> {
  const key = electionKey(step, step.outputs[0]);
  const shown = step.onRedelivery === 'supersede' ? `_batch_id = ${newest ?? 0}` : 'true';
  if (key.length === 0 || !crossRowQuarantines(step.checks).some(({ kind }) => kind === 'unique'))
    return withCrossRowReasons(context, rows, step.checks, shown);
  const ordered = withPosition(rows);
  const last = lastPositions(`(select * from ${ordered} where _reason is null and ${shown})`, key, step.sequenceBy);
  return withCrossRowReasons(
    context,
    `(select *, ${POSITION} in ${last} and not ${isDeletion(step)} as __wins from ${ordered})`,
    step.checks,
    '__wins',
  );
}

/** Splits rows into the last of each key and the rest. Only keys that occur twice are ever put in order. */
async function lastOfEachKey(
  context: StepContext,
  pool: string,
  step: SourceStep,
  silver: TableSpec,
): Promise<{ winners: string; losers: string }> {
  const { session } = context;
  const key = electionKey(step, silver);
  const none = { winners: pool, losers: emptyRelation(silver.columns) };
  if (key.length === 0) return none;
  const repeated = await session.materialize(
    'repeated',
    `select ${columnList(key)} from ${pool} group by ${columnList(key)} having count(*) > 1`,
  );
  if ((await session.count(repeated)) === 0) return none;
  const ordered = withPosition(
    await session.materialize('rivals', `select * from ${matching(pool, 'semi', repeated, key)}`),
  );
  const losers = await session.materialize(
    'losers',
    `select * from ${matching(ordered, 'anti', lastPositions(ordered, key, step.sequenceBy), [POSITION])}`,
  );
  if (step.removesDuplicates)
    context.details.cleaned.push({ rule: 'remove_duplicates', changed: await session.count(losers) });
  return { winners: matching(pool, 'anti', losers, ['_batch_id', '_line']), losers };
}

/** Splits rows into those for silver and those for superseded. A deletion that is last leaves its key without a winner. */
async function elect(
  context: StepContext,
  pool: string,
  step: SourceStep,
  silver: TableSpec,
): Promise<{ winners: string; losers: string }> {
  const { winners, losers } = await lastOfEachKey(context, pool, step, silver);
  if (step.deletedWhen === undefined) return { winners, losers };
  const columns = columnList(namesOf(silver.columns));
  return {
    winners: `(select * from ${winners} where not ${isDeletion(step)})`,
    losers: `(${unionAll([`select ${columns} from ${losers}`, `select ${columns} from ${winners} where ${isDeletion(step)}`])})`,
  };
}

async function addRows(
  context: StepContext,
  table: TableSpec,
  rows: string,
  { scope, withdrawn, count }: SilverChange,
): Promise<void> {
  if (scope === 'reshape') return context.overwrite(table, rows, { rows: count });
  if (scope === 'whole') return context.replace(table, rows, { rows: count });
  if (withdrawn) await context.merge(table.name, `(select * from ${rows} where false)`, withdrawn);
  await context.append(table, rows, { rows: count });
}

/** Elects again among the rows of the keys that the change touches, and of no others. */
async function upsert(
  context: StepContext,
  step: SourceStep,
  silver: TableSpec,
  superseded: TableSpec,
  good: string,
  withdrawn?: KeySet,
): Promise<void> {
  const key = electionKey(step, silver);
  // Rows that lost before can win only when the winner is withdrawn. A deletion there can still beat a late row.
  const reopens = withdrawn !== undefined || step.deletedWhen !== undefined;
  const rivals = reopens ? [silver.name, superseded.name] : [silver.name];
  const touching = [good];
  if (withdrawn) for (const name of rivals) touching.push(await context.scan(name, { keys: withdrawn }));
  const keys = await context.keys(key, unionAll(touching.map((rows) => `select ${columnList(key)} from ${rows}`)));

  const all = (parts: readonly string[]): string =>
    unionAll(parts.map((rows) => `select ${columnList(namesOf(silver.columns))} from ${rows}`));
  const parts: string[] = [];
  for (const name of rivals) {
    const stored = await context.scan(name, { keys });
    parts.push(withdrawn ? matching(stored, 'anti', withdrawn.relation, withdrawn.columns) : stored);
  }
  const standing = await context.session.materialize('standing', all(parts));
  const pool = (await context.session.count(standing)) > 0 ? `(${all([good, standing])})` : good;
  const { winners, losers } = await elect(context, pool, step, silver);
  await context.merge(silver.name, winners, keys);
  await (reopens ? context.merge(superseded.name, losers, keys) : context.append(superseded, losers));
}

/** Silver becomes the newest whole extract. The rows of earlier ones stay in superseded, as history for dimensions. */
async function supersede(
  context: StepContext,
  step: SourceStep,
  silver: TableSpec,
  superseded: TableSpec,
  good: string,
  change: SilverChange,
): Promise<void> {
  const { winners, losers } = await elect(
    context,
    `(select * from ${good} where _batch_id = ${change.newest ?? 0})`,
    step,
    silver,
  );
  const older =
    change.scope === 'add'
      ? await context.scan(silver.name)
      : `(select * from ${good} where _batch_id <> ${change.newest ?? 0})`;
  await addRows(
    context,
    superseded,
    `(${unionAll([older, losers].map((rows) => `select ${columnList(namesOf(silver.columns))} from ${rows}`))})`,
    change,
  );
  await addRows(context, silver, winners, { ...change, scope: change.scope === 'add' ? 'whole' : change.scope });
}

/** Puts each row into exactly one of silver, superseded and quarantine. */
export async function writeSilver(context: StepContext, step: SourceStep, change: SilverChange): Promise<void> {
  const [silver, quarantine, , superseded] = change.tables;
  const good = change.draft ?? `(select * from ${change.rows} where _reason is null)`;
  await addRows(context, quarantine, `(select * from ${change.rows} where _reason is not null)`, change);
  if (!superseded) return addRows(context, silver, good, change);
  if (step.onRedelivery === 'supersede') return supersede(context, step, silver, superseded, good, change);
  if (change.scope === 'add' && [silver, superseded].some(({ name }) => context.table(name).rows > 0))
    return upsert(context, step, silver, superseded, good, change.withdrawn);

  const { winners, losers } = await elect(context, good, step, silver);
  await addRows(context, silver, winners, change);
  await addRows(context, superseded, losers, change);
}
