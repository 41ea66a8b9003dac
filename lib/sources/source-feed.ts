import type { Column } from '../engine/column.js';
import { findNamed, namesOf } from '../engine/column.js';
import { enclosed } from '../engine/sql.js';
import type { TableSpec } from '../lake/iceberg/metadata.js';
import type { EventKind, EventTable } from '../steps/history.js';
import type { Feed } from '../steps/step.js';
import { tableIn } from '../steps/step.js';
import type { SourceStep } from './source.js';
import { takesExtracts } from './source.js';

function eventTables({ outputs, deletedWhen }: SourceStep): EventTable[] {
  const [silver, quarantine] = outputs;
  const [superseded, deleted, deliveries] = ['superseded', 'deleted', 'deliveries'].map((layer) =>
    tableIn(outputs, layer),
  );
  const earlier: Omit<EventTable, 'table'> =
    deletedWhen === undefined
      ? { kinds: ['row'] }
      : { kinds: ['row', 'deleted'], kind: `case when ${enclosed(deletedWhen)} then 'deleted' else 'row' end` };
  const partial = (table: TableSpec | undefined, kind: EventKind): EventTable[] =>
    table ? [{ table: table.name, kinds: [kind], columns: namesOf(table.columns) }] : [];
  return [
    { table: silver.name, kinds: ['row'] },
    ...(superseded ? [{ table: superseded.name, ...earlier }] : []),
    { table: quarantine.name, kinds: ['quarantined'] },
    ...partial(deleted, 'removed'),
    ...partial(deliveries, 'delivery'),
  ];
}

/** A source as the steps that read it see it. */
export function sourceFeed(step: SourceStep): Feed {
  const { outputs, primaryKey, replacedBy, sequenceBy, deletedWhen } = step;
  const [[silver, quarantine], superseded] = [outputs, tableIn(outputs, 'superseded')];
  const columnsOf = (names: readonly string[]): Column[] =>
    names.flatMap((name) => findNamed(silver.columns, name) ?? []);
  return {
    table: silver.name,
    columns: silver.columns,
    primaryKey,
    likelyKey: replacedBy ? [replacedBy] : undefined,
    sequenceBy,
    quarantine: quarantine.name,
    ...(superseded && { superseded: superseded.name }),
    history: {
      tables: eventTables(step),
      key: columnsOf(primaryKey),
      order: columnsOf(sequenceBy),
      extracts: takesExtracts(step),
      source: {
        primaryKey,
        sequenceBy,
        extractedAt: (step.database ?? step.recording)?.extractedAt,
        deletedWhen,
        replaces: step.onRedelivery === 'replace',
      },
    },
  };
}
