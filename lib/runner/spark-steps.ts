import type { SparkEngine } from '../engine/spark-engine.js';
import type { ObjectStore } from '../lake/object-store.js';
import type { AnyStep } from './graph.js';

export interface Spark {
  readonly engine: SparkEngine;
  /** The lake's store as Spark needs it: `localPath` is where Spark reads an object, and `adopt` takes what it wrote. */
  readonly store: ObjectStore;
}

/** The calendar gains nothing, and the other formats are taken apart by functions that only DuckDB has. */
export function runsOnSpark(step: AnyStep): boolean {
  if (step.kind !== 'source') return step.kind !== 'calendar';
  return !step.database && (step.reader.format === 'csv' || step.reader.format === 'parquet');
}
