import { DuckDBInstance } from '@duckdb/node-api';

export async function writeCsv(path, query) {
  const database = await DuckDBInstance.create();
  await (await database.connect()).run(`copy (${query}) to '${path.replaceAll("'", "''")}' (header)`);
  database.closeSync();
}
