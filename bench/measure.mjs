import { spawnSync } from 'node:child_process';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export function benchOptions(rows) {
  const { values } = parseArgs({ options: { rows: { type: 'string' }, rounds: { type: 'string' } } });
  return { rows: Number(values.rows ?? rows), rounds: Number(values.rounds ?? 3) };
}

/** Runs a Node script in a process of its own, and returns its wall time, start-up included, and its peak memory. */
export function measure(cwd, ...args) {
  const started = performance.now();
  const preload = new URL('report-memory.mjs', import.meta.url).href;
  const { status, output } = spawnSync(process.execPath, ['--import', preload, ...args], {
    cwd,
    // Node takes a tenth of a second to read extra certificates, and nothing here goes online.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
  });
  if (status !== 0) throw new Error(`${args.join(' ')} failed:\n${output[1]}`);
  return { seconds: (performance.now() - started) / 1000, bytes: Number(output[3]), stdout: output[1] };
}

export const lakesmith = (cwd, ...args) => measure(cwd, here('../dist/bin/lakesmith.js'), ...args);

/** Prints the median time and the highest memory of each case, and its time as a ratio of the first case's. */
export function printTable(rows, samples) {
  console.log(
    `${rows.toLocaleString('en')} rows; ${cpus().length} x ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}\n`,
  );
  const median = (runs) => runs.map((run) => run.seconds).sort((a, b) => a - b)[runs.length >> 1];
  const [reference] = Object.values(samples);
  console.log('| Case | Seconds | Ratio | Peak MB |\n|---|--:|--:|--:|');
  for (const [name, runs] of Object.entries(samples)) {
    const peak = Math.max(...runs.map((run) => run.bytes)) / 1e6;
    console.log(
      `| ${name} | ${median(runs).toFixed(2)} | ${(median(runs) / median(reference)).toPrecision(3)} | ${peak ? peak.toFixed(0) : ''} |`,
    );
  }
}
