import { unique } from '../collections.js';
import type { Column } from '../engine/column.js';
import { findNamed, namesOf } from '../engine/column.js';
import { attempt, cast, columnList, ident, tableSql, typedList } from '../engine/sql.js';
import type { TableSpec } from '../lake/iceberg/metadata.js';
import { crossRowQuarantines } from '../quality/check.js';
import { allFilled, quarantineReason } from '../quality/row-checks.js';
import type { Binder } from '../steps/binder.js';
import type { EventKind, History } from '../steps/history.js';
import { copiedBy, DELIVERY_COLUMNS, EVENT, readEvents, tablesOf } from '../steps/history.js';
import type { Feed } from '../steps/step.js';
import { PROVENANCE } from '../steps/step.js';
import type { Occurrence, QueryColumn } from '../syntax/query-column.js';
import type { ResolvedQuery } from '../syntax/resolve-query.js';
import { rowWise } from '../syntax/row-wise.js';
import { child, printQuery, strings, template } from '../syntax/syntax-tree.js';
import { inputColumnsOf } from './compile-model.js';
import type { ModelStep } from './model.js';

/*
 * A model that works on one row at a time can be run on its source's earlier rows too. That gives its history, which a
 * step of its own keeps in `events.MODEL`. What is no row, such as a deletion, gets the values that it can be given.
 */

const ROWS = '__rows';
const PLACE = ['_batch_id', '_line'];

/** What the history of a model is made from. */
export interface Driver {
  readonly occurrence: Occurrence;
  /** With its history, and the columns of that. */
  readonly feed: Feed & { readonly history: History };
}

/** Whether one row of an occurrence is enough to work out a column. */
export const isGivenBy = (column: QueryColumn | undefined, occurrence: Occurrence): boolean =>
  column?.expression !== undefined && column.origins.every((origin) => origin.occurrence === occurrence);

/** The source's column that each of a model's columns is a copy of, perhaps in another type. */
function copiesOf(query: ResolvedQuery, { occurrence, feed: { history } }: Driver): Record<string, string> {
  return Object.fromEntries(
    query.columns.flatMap((column) => {
      const { expression = {} } = column;
      const [name = ''] = strings(
        expression.class === 'CAST' ? child(expression, 'child') : expression,
        'column_names',
      );
      const copied = isGivenBy(column, occurrence) && name ? copiedBy(history, name) : undefined;
      return copied ? [[column.name.toLowerCase(), copied]] : [];
    }),
  );
}

/** A condition that a row is turned away. An earlier row may refer to what has since gone, and can have no duplicate. */
function failsSql({ checks, outputs: [table, quarantine] }: ModelStep): string {
  const has = (other: string, own: readonly string[], theirs: readonly string[]): string =>
    `exists (select 1 from ${tableSql(other)} as o where ${own.map((name, i) => `o.${ident(theirs[i] ?? '')} is not distinct from m.${ident(name)}`).join(' and ')})`;
  const across = crossRowQuarantines(checks);
  const unknown = across.flatMap((check) => {
    if (check.kind !== 'references') return [];
    const known = [check.table, ...(check.superseded ? [check.superseded] : [])].map((other) =>
      has(other, check.columns, check.to),
    );
    return `(${allFilled(check.columns)} and not (${known.join(' or ')}))`;
  });
  const quarantined =
    quarantine && across.some(({ kind }) => kind === 'unique')
      ? [has(quarantine.name, namesOf(table.columns), namesOf(table.columns))]
      : [];
  return [`(${quarantineReason(checks)}) is not null`, ...unknown, ...quarantined].join(' or ');
}

/** The step that keeps a model's history. `specOf` gives any table that has been compiled. */
export async function compileEvents(
  binder: Binder,
  model: ModelStep,
  query: ResolvedQuery,
  driver: Driver,
  specOf: (table: string) => TableSpec,
): Promise<{ step: ModelStep; history: History }> {
  const { session } = binder;
  const { occurrence, feed } = driver;
  const [table, quarantine] = model.outputs;
  const name = table.name.split('.')[1] ?? '';
  const numbered = (stem: string, columns: readonly Column[]): Column[] =>
    columns.map(({ type }, index) => ({ name: `_${stem}_${index}`, type }));
  const [key, order] = [numbered('key', feed.history.key), numbered('order', feed.history.order)];
  const [given, kept] = [
    [...PROVENANCE, ...feed.history.key, ...feed.history.order],
    [...PROVENANCE, ...key, ...order],
  ];
  const carried = kept.map(({ name: column }) => `_${column}`);
  const own = table.columns.filter((column) => !findNamed(PROVENANCE, column.name));
  const spec: TableSpec = {
    name: `events.${name}`,
    columns: [...own, ...kept, ...DELIVERY_COLUMNS, EVENT],
    sortBy: PLACE,
  };
  binder.distinct(namesOf(spec.columns), "Lakesmith needs it for the model's history.");

  const seen = feed.columns.filter((column) => model.inputColumns[occurrence.table]?.includes(column.name));
  const read = unique([...namesOf(seen), ...namesOf(given)]).flatMap((column) => findNamed(feed.columns, column) ?? []);
  const events = (kinds: readonly EventKind[], columns: readonly Column[]): Promise<string> =>
    readEvents(feed.history, kinds, columns, async (each) => tableSql(each.table));
  const renamed = (from: readonly string[], to: readonly string[]): string =>
    from.map((column, i) => `${ident(column)} as ${ident(to[i] ?? '')}`).join(', ');
  const onRows = rowWise(query.tree, occurrence, ROWS, carried);
  // A model that cannot be run on earlier rows gives its own, which have no place in any delivery.
  const rows = onRows
    ? `with ${ROWS} as (
select ${columnList(model.inputColumns[occurrence.table] ?? [])}, ${renamed(namesOf(given), carried)}
from ${await events(['row'], read)}
),
computed as (select ${typedList(table.columns)}, ${columnList(carried)} from (${await printQuery(session, onRows.tree)}))`
    : `with computed as (select *, ${kept.map(({ type }, index) => `${cast('null', type)} as ${carried[index]}`).join(', ')} from (${[table, ...(quarantine ? [quarantine] : [])].map((each) => `select ${columnList(namesOf(table.columns))} from ${tableSql(each.name)}`).join(' union all ')}))`;
  const values = `${columnList(namesOf(own))}, ${renamed(carried, namesOf(kept))}`;

  const derived: string[] = [];
  const select = await template(session, 'select 1');
  for (const { name: column, type } of own) {
    const found = findNamed(query.columns, column);
    const printed =
      isGivenBy(found, occurrence) && (await printQuery(session, { ...select, select_list: [found?.expression] }));
    derived.push(
      `${printed ? attempt(cast(printed.replace(/^SELECT /, ''), type)) : cast('null', type)} as ${ident(column)}`,
    );
  }
  const kinds = unique(feed.history.tables.flatMap((each) => each.kinds));
  const sql = `${rows}
select ${values}, ${DELIVERY_COLUMNS.map((column) => `null as ${column.name}`).join(', ')},
  case when ${failsSql(model)} then 'quarantined' else 'row' end as ${EVENT.name}
from computed as m
union all
select ${derived.join(',\n  ')}, ${renamed(namesOf(given), namesOf(kept))}, ${columnList(namesOf(DELIVERY_COLUMNS))},
  case ${EVENT.name} when 'row' then 'filtered' else ${EVENT.name} end
from ${await events(kinds, [...read, ...DELIVERY_COLUMNS])} as e
where ${EVENT.name} <> 'row' or not exists (select 1 from computed as c where c.__batch_id = e._batch_id and c.__line = e._line)`;

  const across = crossRowQuarantines(model.checks);
  const reads = onRows
    ? query.occurrences.filter((other) => other !== occurrence).map((other) => other.table)
    : namesOf(model.outputs);
  const lookups = unique([
    ...reads,
    ...across.flatMap((check) => (check.kind === 'references' ? [check.table, check.superseded ?? check.table] : [])),
    ...(quarantine && across.some(({ kind }) => kind === 'unique') ? [quarantine.name] : []),
  ]);
  const driving = feed.history.tables.map((each) => each.table);
  const inputs = unique([...driving, ...lookups]);
  const copies = copiesOf(query, driver);
  return {
    step: {
      kind: 'model',
      id: `events:${name}`,
      inputs,
      outputs: [spec],
      sql,
      historyOf: {
        table: table.name,
        sql: `${rows}\nselect ${values} from computed`,
        reads: unique([...(onRows ? tablesOf(feed.history, ['row']).map((each) => each.table) : []), ...reads]),
      },
      inputColumns: inputColumnsOf(inputs.map(specOf)),
      checks: [],
      primaryKey: [],
      incrementalBy: PLACE,
      keyedInputs: driving.filter((input) => !lookups.includes(input)),
    },
    history: {
      tables: [
        {
          table: spec.name,
          kinds: unique<EventKind>([...kinds, 'filtered', 'quarantined']),
          kind: EVENT.name,
          columns: namesOf(spec.columns),
        },
      ],
      key,
      order,
      extracts: feed.history.extracts,
      source: feed.history.source,
      copies,
    },
  };
}
