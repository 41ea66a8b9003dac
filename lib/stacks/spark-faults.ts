import { tmpdir } from 'node:os';
import { SparkEngine } from '../engine/spark-engine.js';
import { SparkProcess } from '../engine/spark-process.js';
import type { Graph } from '../runner/graph.js';
import { duckDbEngine, pythonCommand } from '../runner/runtime.js';
import { faultsOnSpark } from '../runner/vet-for-spark.js';
import { sqlglotFolder } from './spark-libraries.js';

/** The users' SQL that has no translation for Spark. No Spark is started, so its analyzer may later find more. */
export async function sparkFaults(graph: Graph): Promise<string[]> {
  const options = { scratch: tmpdir(), python: pythonCommand(), sqlglot: sqlglotFolder() };
  const local = duckDbEngine(options.scratch);
  const engine = new SparkEngine(() => new SparkProcess(options), local);
  try {
    return await faultsOnSpark(engine, { graph, steps: graph.nodes.map(({ step }) => step.id) });
  } finally {
    await engine.close();
    await local.close();
  }
}
