// `npm run bench [-- --rows N,N --rounds N --workloads A,B --peers A,B]`: Lakesmith beside hand-written DuckDB SQL,
// dbt-duckdb and PySpark, on the same generated files.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { banking } from './banking.mjs';
import { CONTENDERS, columnsOf } from './contenders.mjs';
import { history } from './history.mjs';
import { here, lakesmith, printTable } from './measure.mjs';

const listed = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    rows: listed('1000000,10000000'),
    rounds: listed('3'),
    workloads: listed('banking,history'),
    peers: listed('dbt,pyspark'),
  },
});
const sizes = values.rows.split(',').map(Number);
const { floor, lakesmith: ours } = CONTENDERS;
const peers = Object.entries(CONTENDERS).flatMap(([name, peer]) =>
  values.peers.split(',').includes(name) ? peer : [],
);
const folder = here('../.cache/bench');
const remove = (...path) => rmSync(join(folder, ...path), { recursive: true, force: true });

async function requireEqualStars(workload, contenders) {
  for (const table of workload.tables) {
    const columns = await columnsOf(folder, table);
    const expected = await floor.digest(folder, table, columns);
    for (const { title, digest } of contenders)
      if (!isDeepStrictEqual(await digest(folder, table, columns), expected))
        throw new Error(`${table} from ${title} differs from the floor's`);
  }
}

/** The first round checks the results. Only it has the peers, which take most of the time. */
async function round(workload, rows, first, record) {
  const others = first ? peers : [];
  await workload.landFirst(join(folder, 'landing'), rows);
  for (const contender of [floor, ours, ...others]) record(contender.title, await contender.build(folder, workload));
  if (first) await requireEqualStars(workload, [ours, ...others]);
  record('Lakesmith, nothing new', lakesmith(folder, 'run'));

  cpSync(join(folder, '.lakesmith'), join(folder, 'loaded'), { recursive: true });
  // 1% of this size, and then 1% of the smallest size, to show what the same change costs in a larger table.
  for (const count of new Set([rows, sizes[0]].map((size) => Math.ceil(size / 100)))) {
    const label = `${workload.change.toLowerCase()} (${count.toLocaleString('en')})`;
    remove('.lakesmith');
    cpSync(join(folder, 'loaded'), join(folder, '.lakesmith'), { recursive: true });
    await workload.landMore(join(folder, 'landing'), rows, count);
    const updated = [ours, ...(workload === history && rows === sizes[0] ? others : [])];
    for (const { title, build } of updated) record(`${title}, ${label}`, await build(folder, workload));
    if (!first) continue;
    floor.build(folder, workload);
    await requireEqualStars(workload, updated);
  }
}

for (const workload of [banking, history].filter(({ name }) => values.workloads.split(',').includes(name))) {
  for (const rows of sizes) {
    const samples = {};
    const record = (name, sample) => {
      samples[name] = [...(samples[name] ?? []), sample];
    };
    for (let number = 0; number < (rows === sizes[0] ? Number(values.rounds) : 1); number++) {
      remove();
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, 'lakesmith.yaml'), JSON.stringify(workload.project));
      await round(workload, rows, number === 0, record);
    }
    console.log(`\n${workload.title}`);
    printTable(rows, samples);
  }
}
