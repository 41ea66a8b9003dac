import { sum } from '../collections.js';
import { namesOf } from '../engine/column.js';
import { allNull, cast, columnList, ident, matching, text, unionAll } from '../engine/sql.js';
import { CHANGE, type KeySet, renamedKeys, type Scope } from '../lake/table-reader.js';
import { deliveryRanks } from '../steps/row-order.js';
import type { StepOutcome } from '../steps/step.js';
import type { StepContext } from '../steps/step-context.js';
import { isResumable } from './derived-versions.js';
import { BEGINNING, type DimensionStep, IS_INFERRED, OPEN_END } from './dimension.js';
import {
  changesSql,
  hasTimeline,
  inferredSql,
  rejectsSql,
  seedsSql,
  unknownMemberSql,
  versionsSql,
} from './dimension-sql.js';

/** What has to be recomputed. */
interface Reach {
  /** The members. Undefined means all. */
  readonly keys?: KeySet;
  /** A SQL constant before which no member's history has changed. Undefined means the beginning. */
  readonly since?: string | undefined;
  /** Whether the new rows come after every older one, so that a type 1 member's stored row can stand in for those. */
  readonly newest?: boolean;
  /** The feed's new rows, if rows only came. Undefined means that its rejects must be found afresh. */
  readonly added?: string | undefined;
}

/** The tables that together hold every accepted row of the feed. */
const historyOf = ({ feed }: DimensionStep): string[] =>
  feed.superseded ? [feed.table, feed.superseded] : [feed.table];

async function readAll(
  step: DimensionStep,
  read: (table: string) => Promise<string>,
  extra: readonly string[] = [],
): Promise<string> {
  const queries: string[] = [];
  for (const table of historyOf(step))
    queries.push(`select ${columnList([...step.reads, ...extra])} from ${await read(table)}`);
  return `(${unionAll(queries)})`;
}

/** The ranks of all the deliveries that the feed has rows of. */
async function rankDeliveries(context: StepContext, step: DimensionStep): Promise<string> {
  const queries: string[] = [];
  for (const table of historyOf(step))
    queries.push(
      `select * from ${await context.reader.combinations(context.table(table), ['_batch_id', '_source_file'])}`,
    );
  return context.session.materialize('ranks', deliveryRanks(`(${unionAll(queries)})`));
}

/** The values that a referring table's rows have for the business key, under the dimension's names and types. */
function asBusinessKey(step: DimensionStep, columns: readonly string[], rows: string): string {
  const selected = step.businessKey.map(
    ({ name, type }, index) => `${cast(ident(columns[index] ?? ''), type)} as ${ident(name)}`,
  );
  return `select ${selected.join(', ')} from ${rows} where not ${allNull(columns)}`;
}

/** The least value of one of the feed's columns in some relations, as a SQL constant. */
async function leastOf(
  context: StepContext,
  column: string,
  relations: readonly string[],
): Promise<string | undefined> {
  const values = unionAll(relations.map((rows) => `select ${ident(column)} as v from ${rows}`));
  const [found] = await context.session.rows<{ least: string | null; type: string }>(
    `select min(v)::varchar as least, typeof(min(v)) as type from (${values})`,
  );
  return found?.least ? `cast(${text(found.least)} as ${found.type})` : undefined;
}

/** Whether every new row of a source comes after every older one. */
async function outranksAll(context: StepContext, step: DimensionStep, added: string): Promise<boolean> {
  const { session } = context;
  const first = step.effectiveAt ?? step.sequenceBy[0];
  if (first === undefined) {
    if (!step.feed.quarantine) return false;
    // A row can come back to a delivery that was read before, out of quarantine or when a rule is revoked.
    const ranks = await rankDeliveries(context, step);
    const lowest = `(select min(__rank) from ${ranks} where _batch_id in (select _batch_id from ${added}))`;
    const keys = await context.keys(['_batch_id'], `select _batch_id from ${ranks} where __rank >= ${lowest}`);
    const later = await readAll(step, (table) => context.scan(table, { keys }));
    return (await session.count(later)) === (await session.count(added));
  }
  const least = await leastOf(context, first, [added]);
  // An empty time counts as 1900, so an earlier one does not outrank it.
  if (
    !least ||
    (await session.count(
      `${added} where ${ident(first)} is null${step.effectiveAt ? ` or ${ident(first)} <= ${BEGINNING}` : ''}`,
    )) > 0
  )
    return false;
  const later = await readAll(step, (table) => context.scan(table, { from: { column: first, value: least } }));
  return (await session.count(later)) === (await session.count(added));
}

async function reachOf(context: StepContext, step: DimensionStep): Promise<Reach> {
  const { session } = context;
  if (!context.canUpdate(step.inputs) || context.table(step.table).rows <= 1) return {};
  // A row that only moved from silver to superseded cancels out.
  const changes = await readAll(step, (table) => context.changes(table), [CHANGE]);
  const net = await session.materialize(
    'net',
    `select ${columnList(step.reads)}, sum(${CHANGE}) as ${CHANGE} from ${changes} group by all having sum(${CHANGE}) <> 0`,
  );
  const onlyAdded = (await session.count(`${net} where ${CHANGE} <> 1`)) === 0;
  const quarantine = step.snapshots ? step.feed.quarantine : undefined;

  const resumable =
    isResumable(step) && step.versioned && onlyAdded && !(quarantine && context.changed(quarantine, 'removed'));
  const dated = [net, ...(quarantine ? [await context.changes(quarantine)] : [])];
  const reach: Reach = {
    since: resumable ? await leastOf(context, step.effectiveAt ?? '', dated) : undefined,
    newest:
      onlyAdded &&
      isResumable(step) &&
      !hasTimeline(step) &&
      step.deletedWhen === undefined &&
      (await outranksAll(context, step, net)),
    added: onlyAdded ? net : undefined,
  };
  // A new extract speaks of every member, by holding it or not.
  if (step.snapshots) return reach;

  const touched = [asBusinessKey(step, namesOf(step.businessKey), net)];
  for (const { table, columns } of step.inferFrom)
    touched.push(asBusinessKey(step, columns, await context.changes(table)));
  for (const { dimension, columns } of step.parents.filter((parent) => context.changed(parent.dimension.table))) {
    const keys = renamedKeys(await context.changes(dimension.table), namesOf(dimension.businessKey), columns);
    touched.push(asBusinessKey(step, namesOf(step.businessKey), await context.scan(step.table, { keys })));
  }
  return { ...reach, keys: await context.keys(namesOf(step.businessKey), unionAll(touched)) };
}

/** The business keys that other tables refer to, within `keys`, and that no version has. */
async function missingMembers(
  context: StepContext,
  step: DimensionStep,
  versions: string,
  keys: KeySet | undefined,
): Promise<string> {
  const businessKey = namesOf(step.businessKey);
  const referred: string[] = [];
  for (const { table, columns } of step.inferFrom) {
    const scope = { keys: keys && renamedKeys(keys.relation, businessKey, columns) };
    referred.push(asBusinessKey(step, columns, await context.scan(table, scope)));
  }
  return matching(`(select distinct * from (${unionAll(referred)}))`, 'anti', versions, businessKey);
}

/** Returns how many rows were turned away. */
async function writeRejects(context: StepContext, step: DimensionStep, added: string | undefined): Promise<number> {
  const [, quarantine] = step.outputs;
  if (!quarantine) return 0;
  const rejects = await context.session.materialize(
    'rejects',
    `select * from ${rejectsSql(step, added ?? (await readAll(step, (table) => context.scan(table))))}`,
  );
  await (added ? context.append(quarantine, rejects) : context.replace(quarantine, rejects));
  return context.session.count(rejects);
}

export async function runDimension(context: StepContext, step: DimensionStep): Promise<StepOutcome> {
  const { session } = context;
  const { keys, since, newest, added } = await reachOf(context, step);
  const scope: Scope = { keys, from: since ? { column: step.effectiveAt ?? '', value: since } : undefined };
  const rows = newest && added ? added : await readAll(step, (table) => context.scan(table, scope));

  context.progress('working out versions');
  const rank = (): Promise<string> =>
    keys || since ? session.materialize('ranks', deliveryRanks(rows)) : rankDeliveries(context, step);
  const ranks = step.feed.quarantine ? await rank() : undefined;
  const changes = [changesSql(step, rows, ranks)];
  if (since || newest) {
    const real = `not ${allNull(namesOf(step.businessKey))}${step.inferFrom.length > 0 ? ` and not ${IS_INFERRED.name}` : ''}`;
    changes.push(
      `(${seedsSql(step, `(select * from ${await context.scan(step.table, { keys })} where ${real})`, since ?? OPEN_END)})`,
    );
  }
  const quarantined = step.snapshots && step.feed.quarantine ? await context.scan(step.feed.quarantine) : undefined;
  const query = changes.join('\nunion all by name\n');
  // A source's positions are the same at each reading, and picking last rows reads few columns, so that needs no copy.
  const direct = ranks !== undefined && !newest && !hasTimeline(step);
  const changed = direct ? `(${query})` : await session.materialize('changes', query);
  const parents: string[] = [];
  for (const { dimension } of step.parents) parents.push(await context.scan(dimension.table));
  const versions = await session.materialize('versions', versionsSql(step, changed, quarantined, parents, direct));

  const parts = [`select * from ${versions}`];
  if (step.inferFrom.length > 0) parts.push(inferredSql(step, await missingMembers(context, step, versions, keys)));
  if (!keys && step.unknownMember) parts.push(unknownMemberSql(step));
  await context.put(step.outputs[0], `(${unionAll(parts)})`, keys, { rows: await session.count(versions) });
  return {
    read: added ? await session.count(added) : sum(historyOf(step).map((table) => context.table(table).rows)),
    quarantined: await writeRejects(context, step, added),
  };
}
