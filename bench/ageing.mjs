// Times the same three commands on a fresh lake, on one that many small commits have made, and on one with many
// landed files. All three hold the same rows.
import { deepStrictEqual } from 'node:assert';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadProject } from '../dist/lib/index.js';
import { here, measure } from './measure.mjs';

const { values } = parseArgs({
  options: {
    commits: { type: 'string', default: '1000' },
    files: { type: 'string', default: '10000' },
    rows: { type: 'string', default: '100000' },
    // As many as there are runs between compactions, so that the mean has its share of one.
    rounds: { type: 'string', default: '16' },
    keep: { type: 'boolean' },
  },
});
const [commits, files, rows, rounds] = ['commits', 'files', 'rows', 'rounds'].map((name) => Number(values[name]));

const CUSTOMERS = 1000;
const ROWS_PER_CHANGE = 10;
const CONFIG = `name: ageing
sources:
  customers:
    files: customers/*.csv
    columns: { customer_id: integer, city: string, updated_at: timestamp }
  orders:
    files: orders/*.csv
    columns: { order_id: bigint, customer_id: integer, ordered_at: timestamp, amount: "decimal(18,2)" }
    primary_key: [order_id]
dimensions:
  dim_customer:
    source: customers
    business_key: [customer_id]
    surrogate_key: customer_key
    effective_at: updated_at
    type2_columns: [city]
facts:
  fact_orders:
    source: orders
    primary_key: [order_id]
    event_time: ordered_at
    dimension_keys:
      customer_key: { dimension: dim_customer, columns: [customer_id] }
    measures: { amount: sum }
`;
const QUERY = `select city, count(*) as orders, sum(amount) as amount, sum(hash(order_id, customer_key)) as digest
  from gold.fact_orders join gold.dim_customer using (customer_key) group by city order by city`;

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const minute = (n) => new Date(Date.UTC(2025, 0, 1, 0, n)).toISOString().slice(0, 19);
const order = (id) => `${id},${id % CUSTOMERS},${minute(id)},${id % 997}.50`;

function landOrders(root, name, lines) {
  writeFileSync(join(root, `orders/${name}.csv`), `order_id,customer_id,ordered_at,amount\n${lines.join('\n')}\n`);
}

function newProject(root) {
  for (const source of ['customers', 'orders']) mkdirSync(join(root, source), { recursive: true });
  writeFileSync(join(root, 'lakesmith.yaml'), CONFIG);
  const versions = range(0, 2 * CUSTOMERS).map(
    (n) => `${n % CUSTOMERS},city ${n % 7},${minute(n < CUSTOMERS ? 0 : n)}`,
  );
  writeFileSync(join(root, 'customers/all.csv'), `customer_id,city,updated_at\n${versions.join('\n')}\n`);
  return loadProject(root);
}

async function run(project) {
  const record = await project.run();
  deepStrictEqual([record.status, record.warnings], ['succeeded', []]);
}

/** Lands the rows in one go, in so many files. */
async function loaded(root, count) {
  const project = await newProject(root);
  const edge = (file) => Math.floor((file * rows) / count);
  for (const file of range(0, count)) landOrders(root, `part-${file}`, range(edge(file), edge(file + 1)).map(order));
  await run(project);
  return root;
}

/** Lands most rows at once, and the rest a few at a time. Each run commits its source, and then gold. */
async function aged(root) {
  const project = await newProject(root);
  const first = rows - Math.ceil(commits / 2) * ROWS_PER_CHANGE;
  landOrders(root, 'part-0', range(0, first).map(order));
  await run(project);
  for (let id = first; id < rows; id += ROWS_PER_CHANGE) {
    landOrders(root, `part-${id}`, range(id, id + ROWS_PER_CHANGE).map(order));
    await run(project);
  }
  return root;
}

const KEEP_CPU_TIME = `data:text/javascript,import { writeFileSync } from 'node:fs';
  process.on('exit', () => writeFileSync('cpu.json', JSON.stringify(process.cpuUsage())));`;

function lakesmith(root, ...args) {
  const measured = measure(root, '--import', KEEP_CPU_TIME, here('../dist/bin/lakesmith.js'), ...args);
  const { user, system } = JSON.parse(readFileSync(join(root, 'cpu.json')));
  return { ...measured, cpuSeconds: (user + system) / 1e6 };
}

const CASES = {
  'Rerun with nothing new': (root) => lakesmith(root, 'run'),
  'Small change': (root, round) => {
    const id = rows + round * ROWS_PER_CHANGE;
    const corrected = order(round).replace('.50', '.75');
    landOrders(root, `update-${round}`, [...range(id, id + ROWS_PER_CHANGE).map(order), corrected]);
    return lakesmith(root, 'run');
  },
  Query: (root) => lakesmith(root, 'query', QUERY, '--format', 'json'),
};

const folder = mkdtempSync(join(tmpdir(), 'lakesmith-ageing-'));
try {
  const lakes = [await loaded(join(folder, 'fresh'), 1), await aged(join(folder, 'aged'))];
  lakes.push(await loaded(join(folder, 'files'), files));
  const made = Number.parseInt(readdirSync(join(lakes[1], '.lakesmith/commits')).sort().at(-1), 10);
  const samples = Object.fromEntries(Object.keys(CASES).map((name) => [name, lakes.map(() => [])]));
  for (const round of range(0, rounds)) {
    for (const [name, perform] of Object.entries(CASES))
      for (const [index, root] of lakes.entries()) samples[name][index].push(perform(root, round));
    const [expected, ...others] = samples.Query.map((runs) => JSON.parse(runs[round].stdout));
    deepStrictEqual(others, [expected, expected]);
    const counted = expected.reduce((total, { orders }) => total + Number(orders), 0);
    deepStrictEqual(counted, rows + (round + 1) * ROWS_PER_CHANGE);
  }

  const count = (n) => n.toLocaleString('en');
  const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
  const mean = (numbers) => numbers.reduce((total, n) => total + n) / numbers.length;
  console.log(`${count(rows)} rows, ${rounds} rounds, equal results; ${cpus().length} x ${cpus()[0]?.model}\n`);
  console.log(
    `| Case | Measure | Fresh lake, seconds | After ${count(made)} commits | With ${count(files)} landed files |`,
  );
  console.log('|---|---|--:|--:|--:|');
  for (const [name, byLake] of Object.entries(samples)) {
    for (const [label, summary] of [
      ['Median time', (runs) => median(runs.map(({ seconds }) => seconds))],
      ['Mean CPU time', (runs) => mean(runs.map(({ cpuSeconds }) => cpuSeconds))],
    ]) {
      const [fresh, ...others] = byLake.map(summary);
      const ratios = others.map((other) => `${(other / fresh).toFixed(2)}x`);
      console.log(`| ${name} | ${label} | ${fresh.toFixed(2)} | ${ratios.join(' | ')} |`);
    }
  }
} finally {
  if (values.keep) console.log(`\nThe lakes are in ${folder}.`);
  else rmSync(folder, { recursive: true, force: true });
}
