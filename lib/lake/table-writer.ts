import { isDeepStrictEqual } from 'node:util';
import { groupBy, mapLimited, sum, unique } from '../collections.js';
import { namesOf } from '../engine/column.js';
import type { Session } from '../engine/engine.js';
import { columnList, ident, matching, unionAll } from '../engine/sql.js';
import { type DataFile, TARGET_FILE_BYTES } from './data-file.js';
import { difference, FILE } from './difference.js';
import { encodeBound } from './iceberg/bounds.js';
import { evolve, fieldsOf, specOf, type TableMetadata, type TableSpec } from './iceberg/metadata.js';
import type { ObjectStore } from './object-store.js';
import type { Table } from './table.js';
import { type KeySet, TableReader } from './table-reader.js';

/** Iceberg's year, month and day transforms: whole units since 1970. */
function partitionSql({ column, unit }: NonNullable<TableSpec['partitionBy']>): string {
  const value = ident(column);
  const units = {
    year: `year(${value}) - 1970`,
    month: `(year(${value}) - 1970) * 12 + month(${value}) - 1`,
    day: `cast(${value} as date) - date '1970-01-01'`,
  };
  return `cast(${units[unit]} as integer)`;
}

/**
 * Sorting makes files cover separate ranges, and costs as much again as writing. Rows that will share one file gain
 * nothing from it, so they are sorted only while there are few enough for that to be free.
 */
function worthSorting(rows: number | undefined, columns: number, targetBytes: number): boolean {
  const usualBytesPerValue = 3;
  return rows === undefined || rows < 50_000 || rows * columns * usualBytesPerValue > targetBytes;
}

const keysOf = (files: readonly DataFile[]): string[] => files.map((file) => file.key);

/**
 * Writes rows to tables, copy-on-write by file. Each call returns the table's next version, or the same object when
 * nothing changed. Columns are taken from `rows` by name.
 */
export class TableWriter {
  private readonly reader: TableReader;

  constructor(
    private readonly store: ObjectStore,
    private readonly session: Session,
    private readonly targetBytes = TARGET_FILE_BYTES,
  ) {
    this.reader = new TableReader(store, session);
  }

  /** Replaces every row, evolving the table to `spec`. Without `rows` the table ends empty. `about` estimates their number. */
  async overwrite(table: Table, spec: TableSpec, rows?: string, about?: number): Promise<Table> {
    const metadata = evolve(table.metadata, spec);
    const files = rows ? await this.write(table, metadata, rows, about) : [];
    if (table.rows === 0 && files.length === 0 && isDeepStrictEqual(metadata, table.metadata)) return table;
    return table.revise({ metadata, files, changes: 'rebuilt' });
  }

  /** Adds rows. `spec` may add columns, which read as NULL in older files. */
  async append(table: Table, rows: string, spec = table.spec, about?: number): Promise<Table> {
    const metadata = evolve(table.metadata, spec);
    const added = await this.write(table, metadata, rows, about);
    if (added.length === 0 && isDeepStrictEqual(metadata, table.metadata)) return table;
    return table.revise({
      metadata,
      files: [...(await table.files()), ...added],
      changes: { added: keysOf(added), removed: [] },
    });
  }

  /**
   * Makes the table's rows within `keys` (or all of them) equal to `rows`, which must lie within `keys` too. Only files
   * that lose a row are rewritten, and only rows that really differ are logged as changes.
   */
  async merge(table: Table, rows: string, keys?: KeySet): Promise<Table> {
    const { session } = this;
    const stored = await this.reader.find(table, { keys }, FILE);
    if (stored.files.length === 0) return this.append(table, rows);
    const before = keys ? await session.materialize('before', `select * from ${stored.relation}`) : stored.relation;
    if (keys && (await session.count(before)) === 0) return this.append(table, rows);

    const { partitionBy } = table.spec;
    const diff = await difference(session, table.fields, before, rows, partitionBy && partitionSql(partitionBy));
    if (diff.losing.size === 0)
      return diff.arrivals > 0 ? this.append(table, diff.came, table.spec, diff.arrivals) : table;

    const localPaths = await mapLimited(stored.files, 8, (file) => this.store.localPath(file.key));
    const rewritten = stored.files.filter((_, index) => diff.losing.has(localPaths[index] ?? ''));
    if (rewritten.length !== diff.losing.size)
      throw new Error(`Internal error: the engine read unknown files of ${table.name}`);

    const names = namesOf(table.fields);
    const kept = matching(await this.reader.read(table, rewritten), 'anti', diff.gone, names);
    const content = `(${unionAll([kept, ...diff.spared, diff.came].map((part) => `select ${columnList(names)} from ${part}`))})`;
    const about = sum(rewritten.map((file) => file.rows)) + diff.arrivals;
    const partitions = unique([...rewritten.map((file) => file.partition), ...diff.partitions]);
    const written = await this.write(table, table.metadata, content, about, partitions);
    const changes = {
      added: diff.arrivals > 0 ? await this.writeChanges(table, diff.came) : [],
      removed: await this.writeChanges(table, diff.gone),
    };
    const replaced = new Set(rewritten);
    const files = [...(await table.files()).filter((file) => !replaced.has(file)), ...written];
    return table.revise({ metadata: table.metadata, files, changes });
  }

  /** Joins each partition's small files, where it has at least `least` of them. The version stays the same. */
  async compact(table: Table, least = 2): Promise<Table> {
    const files = await table.files();
    const partitions = groupBy(
      files.filter((file) => file.bytes < this.targetBytes / 2),
      (file) => file.partition,
    );
    const small = new Set([...partitions.values()].filter((group) => group.length >= least).flat());
    if (small.size === 0) return table;
    const written = await this.write(table, table.metadata, await this.reader.read(table, [...small]));
    return table.revise({
      metadata: table.metadata,
      files: [...files.filter((file) => !small.has(file)), ...written],
      changes: 'compacted',
    });
  }

  /** `partitions` are those that the rows fall in, where that is known. */
  private async write(
    table: Table,
    metadata: TableMetadata,
    relation: string,
    about?: number,
    partitions: ReadonlyArray<number | null> = [],
  ): Promise<DataFile[]> {
    const { sortBy: key, partitionBy } = specOf(table.name, metadata);
    const fields = fieldsOf(metadata);
    const sortBy = worthSorting(about, fields.length, this.targetBytes) ? key : [];
    // Splitting rows by partition costs as much as sorting them.
    const partition = partitionBy && partitions.length !== 1 && { partition: partitionSql(partitionBy) };
    const written = await this.session.writeParquet({
      relation,
      fields,
      sortBy,
      targetBytes: this.targetBytes,
      ...partition,
    });
    return mapLimited(written, 4, async (file) => {
      const key = table.newKey('data');
      await this.store.adopt(key, file.path);
      const bounds = fields.flatMap(({ id, type }) => {
        const statistics = file.statistics.get(id);
        if (!statistics) return [];
        const [lower, upper] = [statistics.min, statistics.max].map((value) =>
          value === undefined ? undefined : encodeBound(value, type),
        );
        return [[id, { nulls: statistics.nulls, lower, upper }] as const];
      });
      return {
        key,
        rows: file.rows,
        bytes: file.bytes,
        partition: partition ? (file.partition ?? null) : (partitions[0] ?? null),
        bounds: new Map(bounds),
      };
    });
  }

  private async writeChanges(table: Table, relation: string): Promise<string[]> {
    const written = await this.session.writeParquet({
      relation,
      fields: table.fields,
      sortBy: [],
      targetBytes: this.targetBytes,
    });
    return mapLimited(written, 4, async (file) => {
      const key = table.newKey('changes');
      await this.store.adopt(key, file.path);
      return key;
    });
  }
}
