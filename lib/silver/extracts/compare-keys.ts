import type { Extract, Rows } from '../../databases/database.js';
import { matching } from '../../engine/sql.js';
import type { Delivery } from '../../sources/ledger.js';
import type { DatabaseJob, SourceStep } from '../../sources/source.js';
import { sourceKey } from '../../sources/source.js';
import type { StepContext } from '../../steps/step-context.js';
import { formatCount, percent, plural } from '../../wording.js';
import { keysIn, liveKeys } from './keys.js';
/** What comparing an extract's keys with the stored ones has found. */
export interface Comparison {
  /** Rows of `liveKeys` to delete. */
  readonly gone?: string | undefined;
  /** How many keys the table has that have never been read, or have come back. */
  readonly unread: number;
  /** Why some deletions wait for confirmation. */
  readonly held?: string | undefined;
  readonly warnings: readonly string[];
}

/** Below this many deletions, their share says little. */
const LEAST_TO_HOLD = 10;

function whyHeld({ table, deletions }: DatabaseJob, gone: number, live: number, left: number): string | undefined {
  const max = deletions?.max ?? 1;
  const sudden =
    left === 0
      ? 'which leaves none'
      : gone >= LEAST_TO_HOLD && gone / live > max && `which passes max_deleted (${percent(max)})`;
  return gone > 0 && sudden
    ? `${formatCount(gone)} of ${plural(live, 'key')} are no longer in ${table}, ${sudden}. Silver keeps them for now. If they are meant to go, run with --allow-deletions.`
    : undefined;
}

/**
 * Finds the stored keys that have stopped meeting `where` and, if `compares`, those that have been deleted. `whole` says
 * that the extract's rows are all that the selection has.
 */
export async function compareKeys(
  context: StepContext,
  step: SourceStep,
  job: DatabaseJob,
  earlier: readonly Delivery[],
  extract: Extract,
  { compares, whole }: { compares: boolean; whole: boolean },
): Promise<Comparison> {
  const { session } = context;
  const { filteredKeys, nullCursors } = extract;
  const all = extract.allKeys ?? (whole && nullCursors === 0 ? extract : undefined);
  if (earlier.length === 0 || !(all || filteredKeys?.rows)) return { unread: 0, warnings: [] };

  const key = sourceKey(step);
  const among = (rows: string, kind: 'semi' | 'anti', read: Rows): string =>
    matching(rows, kind, keysIn(context, step, read), key);
  const live = await liveKeys(context, step, earlier);
  const absent = await session.materialize('absent', `select * from ${among(live, 'anti', all ?? extract)}`);
  const none = `(select * from ${absent} where false)`;
  const filtered = filteredKeys ? among(absent, 'semi', filteredKeys) : none;
  const deleted = all ? matching(absent, 'anti', filtered, key) : none;
  const [filteredCount, deletedCount] = [await session.count(filtered), await session.count(deleted)];

  const warnings = [
    ...(whole && filteredCount > 0 ? [`${plural(filteredCount, 'key')} left silver, for not meeting where.`] : []),
    ...(whole && !job.deletions && deletedCount > 0
      ? [
          `${job.table} no longer has ${plural(deletedCount, 'key')} that silver keeps. deletions: compare_keys removes such keys.`,
        ]
      : []),
  ];
  if (!compares || !all) return { gone: filtered, unread: 0, warnings };

  const held = context.allowsDeletions ? undefined : whyHeld(job, deletedCount, await session.count(live), all.rows);
  const unread = whole
    ? 0
    : await session.count(among(matching(keysIn(context, step, all), 'anti', live, key), 'anti', extract));
  return { gone: held ? filtered : absent, unread: Math.max(0, unread - nullCursors), held, warnings };
}
