// `npm run bench:extract [-- --rows N --rounds N]`: a PostgreSQL table into silver, beside dlt copying it to Parquet.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { sql, startPostgres } from '../test/support/postgres.mjs';
import { pythonEnvironment } from '../test/support/python.mjs';
import { benchOptions, here, lakesmith, printTable } from './measure.mjs';

const { rows, rounds } = benchOptions(5_000_000);
const folder = here('../.cache/bench-extract');
const BACKENDS = ['connectorx', 'connectorx-stream', 'pyarrow'];

const TABLE = `
create table orders (
  order_id bigint, customer_id integer, status text, quantity integer, amount numeric(18,2), paid boolean,
  due date, updated_at timestamp, note text
);
insert into orders
select n, n * 7919 % 250000, (array['open', 'paid', 'shipped', 'returned'])[1 + n % 4], 1 + n % 9,
  n * 104729 % 10000000 / 100.0, n % 3 = 0, date '2024-01-01' + (n % 730)::integer,
  timestamp '2024-01-01' + n * interval '1.000001 seconds', case when n % 5 > 0 then md5(n::text) end
from generate_series(1, ${rows}::bigint) as n;
alter table orders add primary key (order_id)`;

/** Depends on every value of every row, and not on their order. */
const digestOf = (relation) => `
select count(*)::varchar as n, sum(hash(order_id::bigint, customer_id::bigint, status, quantity::bigint,
  amount::decimal(18,2), paid, due::date, epoch_us(updated_at), note))::varchar as digest from ${relation}`;

function runDlt(python, backend, url) {
  const started = performance.now();
  const peak = execFileSync(python, [here('extract-dlt.py'), backend, join(folder, 'dlt')], {
    cwd: folder,
    env: {
      ...process.env,
      SOURCE_URL: url,
      RUNTIME__LOG_LEVEL: 'ERROR',
      RUNTIME__DLTHUB_TELEMETRY: 'false',
      DLT_DATA_DIR: join(folder, 'dlt'),
    },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return { seconds: (performance.now() - started) / 1000, bytes: Number(peak) };
}

const python = join(pythonEnvironment('extract', 'bench/extract-requirements.txt'), 'python');
const duckdb = await (await DuckDBInstance.create()).connect();
const samples = { 'Lakesmith, into bronze and silver': [] };
const [ours] = Object.values(samples);
for (const backend of BACKENDS) samples[`dlt with ${backend}, into Parquet`] = [];
const server = await startPostgres();
try {
  const url = await server.newDatabase();
  await sql(url, TABLE);
  // Otherwise the first reader would pay for marking the rows as visible.
  await sql(url, 'vacuum (freeze, analyze) orders');
  process.env.SOURCE_URL = url;
  for (let round = 0; round < rounds; round++) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeFileSync(
      join(folder, 'lakesmith.yaml'),
      `name: bench
connections: { shop: { engine: postgres, url: "\${SOURCE_URL}" } }
sources: { orders: { connection: shop, table: orders, load_type: full } }`,
    );
    ours.push(lakesmith(folder, 'run'));
    const [silver] = JSON.parse(lakesmith(folder, 'query', digestOf('silver.orders'), '--format', 'json').stdout);
    if (silver.n !== String(rows)) throw new Error(`Silver has ${silver.n} rows`);

    for (const backend of BACKENDS) {
      rmSync(join(folder, 'dlt'), { recursive: true, force: true });
      samples[`dlt with ${backend}, into Parquet`].push(runDlt(python, backend, url));
      const files = join(folder, 'dlt/out/shop/orders/*.parquet').replaceAll("'", "''");
      const [theirs] = (await duckdb.runAndReadAll(digestOf(`read_parquet('${files}')`))).getRowObjectsJson();
      if (theirs.n !== silver.n || theirs.digest !== silver.digest)
        throw new Error(`The rows from dlt with ${backend} differ from silver's`);
    }
  }
} finally {
  await server.stop();
}
printTable(rows, samples);
