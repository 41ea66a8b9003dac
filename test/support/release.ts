import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { expect } from 'vitest';
import { REPOSITORY, TestProject } from './project.js';

export const RELEASE = join(REPOSITORY, 'test/fixtures/release-1');

/**
 * Tables for which the release's rows were wrong, so that only a lake which no later code has run on still has them.
 * It left open the members that a source's `deleted_when` or a full load had removed, and gave a dimension over a model
 * no earlier versions.
 */
const WRONG_IN_RELEASE = ['gold.dim_store', 'gold.dim_supplier', 'gold.dim_resident'];
/** The layers that guides tell users to query. How the others are kept may change with a run. */
const PUBLISHED = /^(bronze|silver|superseded|quarantine|gold|adjustments)\.|^base\.(silver|gold)_/;

const BLOCK = 512;

/** The entries of a ustar archive. A folder has no content. */
function* entriesOf(tar) {
  for (let at = 0; tar[at]; ) {
    const field = (start, length) => tar.toString('utf8', at + start, at + start + length).split('\0')[0];
    const size = Number.parseInt(field(124, 12), 8);
    const content = field(156, 1) === '5' ? undefined : tar.subarray(at + BLOCK, at + BLOCK + size);
    yield [join(field(345, 155), field(0, 100)), content];
    at += BLOCK * (1 + Math.ceil(size / BLOCK));
  }
}

function readTables(path) {
  const tables = [];
  for (const line of readFileSync(path, 'utf8').trim().split('\n')) {
    const value = JSON.parse(line);
    if (Array.isArray(value)) tables.at(-1).rows.push(value);
    else tables.push({ ...value, rows: [] });
  }
  return tables;
}

const quoted = (table) => table.replace(/\.(.*)/, '."$1"');

/** A project and its lake as the release left them (see scripts/release/lakes.mjs), opened by the current code. */
export class ReleasedProject extends TestProject {
  /** The commits at which the release's rows were noted: one on the way, and its last. */
  earlierCommit;
  lastCommit;
  #tables;

  constructor(name) {
    super();
    for (const [path, content] of entriesOf(brotliDecompressSync(readFileSync(join(RELEASE, `${name}.tar.br`))))) {
      if (content) this.land({ [path]: content });
      else mkdirSync(join(this.root, path), { recursive: true });
    }
    this.#tables = readTables(join(RELEASE, `${name}.rows.jsonl`));
    this.earlierCommit = this.#tables[0].commit;
    this.lastCommit = this.#tables.at(-1).commit;
  }

  /** Expects every table to hold just what the release read from it at a commit. Later columns may come on top. */
  expectAsReleased(commit, options = {}) {
    return this.#expectRows((table) => table.commit === commit, options);
  }

  /** The same for a lake that has been run on, where the release's rows were right. */
  expectSameRows() {
    return this.#expectRows(
      ({ commit, table }) => commit === this.lastCommit && PUBLISHED.test(table) && !WRONG_IN_RELEASE.includes(table),
    );
  }

  /** Expects each row that the release left in a table to be there still, as far as these columns go. */
  async expectKept(name, ...kept) {
    const { columns, rows } = this.#tables.findLast(({ table }) => table === name);
    const names = kept.length > 0 ? kept : Object.keys(columns);
    const released = rows.map((row) => names.map((column) => row[Object.keys(columns).indexOf(column)]));
    expect(released, name).not.toEqual([]);
    expect(await this.values(`select "${names.join('", "')}" from ${quoted(name)}`), name).toEqual(
      expect.arrayContaining(released),
    );
  }

  /** Runs a command, expects success, and gives what it printed. */
  succeed(...args) {
    const { status, stdout, stderr } = this.cli(...args);
    expect(status, `${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  json(...args) {
    return JSON.parse(this.succeed(...args, '--json'));
  }

  /** Deletes all that the newest commit does not need, and then expects the tables to equal a rebuild from bronze. */
  expectWholeAfterMaintenance() {
    const report = this.json('maintain', '--keep-days', '0', '--keep-commits', '1', '--grace-hours', '0');
    expect(report.deletedFiles).toBeGreaterThan(0);
    expect(this.json('verify')).toContainEqual({ table: 'gold.dim_customer', extra: 0, missing: 0 });
  }

  async #expectRows(wanted, options = {}) {
    const tables = this.#tables.filter(wanted);
    expect(tables).not.toEqual([]);
    const [found, released] = [{}, {}];
    for (const { table, columns, rows, sha256 } of tables) {
      const list = Object.keys(columns).map((name) => `"${name}"`);
      const values = await this.values(`select ${list.join(', ')} from ${quoted(table)} order by all`, options);
      found[table] = sha256 ? createHash('sha256').update(JSON.stringify(values)).digest('hex') : values;
      released[table] = sha256 ?? rows;
    }
    expect(found).toEqual(released);
  }
}

export const releasedItems = (part) =>
  readFileSync(join(RELEASE, 'surface', `${part}.txt`), 'utf8')
    .trim()
    .split('\n');

/** How a build's items break what the release offered: by lacking one, or by requiring more in order to use one. */
export function breaches(part, items) {
  const released = releasedItems(part);
  const isDemand = (item) => item.includes(' requires ');
  return [
    ...released.filter((item) => !isDemand(item) && !items.includes(item)).map((item) => `gone: ${item}`),
    ...items
      .filter((item) => isDemand(item) && !released.includes(item) && released.includes(item.split(' requires ')[0]))
      .map((item) => `new: ${item}`),
  ];
}
