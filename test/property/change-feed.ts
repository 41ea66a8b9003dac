import fc from 'fast-check';
import { expect } from 'vitest';
import { maintain } from '../../lib/lake/maintain.js';
import { lines, TestProject } from '../support/project.js';
import {
  BEGINNING,
  isStranger,
  lastOfEachSale,
  latest,
  lookUp,
  surrogateKey,
  versions,
  withAbsences,
} from './reference.js';

const SEED = Number(process.env.SEED ?? 20240101);

const key = ['id', 'region'];
const change = {
  id: 'string',
  region: 'integer',
  city: 'string',
  email: 'string',
  op: 'string',
  at: 'timestamp',
  seq: 'integer',
};
const tracked = {
  business_key: key,
  effective_at: 'at',
  type2_columns: ['city'],
  type1_columns: ['email'],
  surrogate_key: 'key',
};
const to = (dimension, settings = {}) => ({ dimension, columns: key, ...settings });

const config = {
  sources: {
    changes: {
      files: 'changes/*.csv',
      columns: change,
      sequence_by: ['seq'],
      on_redelivery: 'replace',
      max_quarantined: 1,
    },
    keyed: {
      files: 'changes/*.csv',
      columns: change,
      sequence_by: ['seq'],
      primary_key: ['op'],
      on_redelivery: 'replace',
      max_quarantined: 1,
    },
    extracts: {
      files: 'changes/*.csv',
      columns: change,
      sequence_by: ['seq'],
      on_redelivery: 'replace',
      max_quarantined: 1,
      checks: [{ expression: "op <> 'D'" }],
    },
    sales: {
      files: 'sales/*.csv',
      columns: {
        sale: 'integer',
        id: 'string',
        region: 'integer',
        at: 'timestamp',
        amount: 'decimal(9,2)',
        seq: 'integer',
      },
      primary_key: ['sale'],
      sequence_by: ['seq'],
    },
  },
  models: {
    totals: {
      sql: 'select id, sum(amount) as total from silver.sales group by id',
      primary_key: ['id'],
      incremental_by: ['id'],
      layer: 'gold',
    },
  },
  dimensions: {
    flagged: { source: 'changes', ...tracked, deleted_when: "op = 'D'" },
    inferring: { source: 'keyed', ...tracked, deleted_when: "op = 'D'" },
    snapshot: { source: 'extracts', ...tracked, snapshots: true },
    overwritten: {
      source: 'changes',
      business_key: key,
      surrogate_key: 'key',
      type1_columns: ['email'],
      deleted_when: "op = 'D'",
    },
    plain: { source: 'changes', business_key: key, type1_columns: ['email'], sequence_by: [] },
    dated: { source: 'keyed', business_key: key, type1_columns: ['email'], effective_at: 'at' },
    collapsed: { source: 'extracts', ...tracked, type2_columns: [], snapshots: true },
  },
  facts: {
    sold: {
      source: 'sales',
      event_time: 'at',
      dimension_keys: {
        near: to('flagged'),
        strict: to('snapshot', { outside_history: 'unknown' }),
        sure: to('inferring', { on_missing: 'infer' }),
        day: { dimension: 'dim_date', columns: ['at'] },
      },
      measures: { amount: 'sum' },
      calculated_measures: { label: { expression: "near.city || '/' || near.email", aggregate: 'none' } },
      partition_by: 'day',
    },
    known: { source: 'sales', event_time: 'at', dimension_keys: { near: to('flagged', { on_missing: 'quarantine' }) } },
  },
  bridges: {
    link: { source: 'sales', dimension_keys: { every: to('flagged'), last: to('snapshot', { versions: 'latest' }) } },
  },
  aggregates: { daily: { fact: 'sold', group_by: ['day', 'near.email'] } },
};

const maybe = (arbitrary, freq = 6) => fc.option(arbitrary, { freq });
const instant = fc.integer({ min: 1, max: 7 }).map((day) => `2024-01-0${day} 00:00:00`);
const member = { id: maybe(fc.constantFrom('a', 'b|c', 'd'), 10), region: fc.constantFrom(1, 1, null) };
const changeRow = fc.record({
  ...member,
  city: fc.constantFrom('Oslo', 'Rome', null),
  email: maybe(fc.constantFrom('x', 'y', 'z')),
  op: fc.constantFrom('U', 'U', 'I', 'D'),
  at: fc.oneof({ weight: 14, arbitrary: instant }, { weight: 1, arbitrary: fc.constantFrom(null, 'never') }),
  seq: maybe(fc.integer({ min: 1, max: 2 })),
});
const saleRow = fc.record({
  sale: fc.integer({ min: 1, max: 14 }),
  id: maybe(fc.constantFrom('a', 'b|c', 'd', 'stranger'), 10),
  region: member.region,
  at: maybe(instant, 10),
  amount: fc.integer({ min: -500, max: 5000 }).map((cents) => (cents / 100).toFixed(2)),
  seq: maybe(fc.integer({ min: 1, max: 2 })),
});
const feed = fc.record({
  changes: fc.array(changeRow, { minLength: 10, maxLength: 36, size: 'max' }),
  sales: fc.array(saleRow, { minLength: 8, maxLength: 24, size: 'max' }),
  // Rows that a file holds at first, and that its redelivery takes back.
  drafts: fc.array(changeRow, { maxLength: 4 }),
  // Whether seq settles every tie. Only then may the clean build group the rows into other files.
  totallyOrdered: fc.boolean(),
  dice: fc.array(fc.nat(1000), { minLength: 100, maxLength: 100 }),
});

const CHANGE = ['id', 'region', 'city', 'email', 'op', 'at', 'seq'];
const SALE = ['sale', 'id', 'region', 'at', 'amount', 'seq'];
const csv = (columns, rows) =>
  lines(columns.join(), ...rows.map((row) => columns.map((column) => row[column] ?? '').join()));
/** A row that no source turns away, so that no file is refused for having only bad rows. */
const anchor = { id: 'anchor', region: 0, city: 'Oslo', email: 'x', op: 'U', at: '2024-01-01 00:00:00', seq: 0 };

/** Numbered so that natural order differs from the order of their names. */
const FILES = [2, 9, 10, 11, 100];

/** Deals rows into files: at random, or by their day with a few strays, which is when a run can build on the one before. */
function deal(rows, roll, totallyOrdered, chronological) {
  return rows.map((row, index) => {
    const slot = chronological && roll() % 12 > 0 ? Math.max(0, Math.min(4, Number(row.at?.[9] ?? 1) - 2)) : roll() % 5;
    return { ...row, file: FILES[slot], line: index, seq: totallyOrdered ? (index * 37) % 101 : row.seq };
  });
}

function withAnchors(changes) {
  const anchors = [...new Set(changes.map((row) => row.file))].map((file) => {
    const times = changes.filter((row) => row.file === file && row.at?.startsWith('2024')).map((row) => row.at);
    return { ...anchor, file, line: -1, at: times.sort().at(-1) ?? anchor.at };
  });
  return [...anchors, ...changes];
}

function filesOf(folder, columns, rows) {
  const numbers = [...new Set(rows.map((row) => row.file))];
  return numbers.map((file) => [
    `${folder}/part-${file}.csv`,
    csv(
      columns,
      rows.filter((row) => row.file === file),
    ),
    file,
  ]);
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

async function expectReference(project, all, sales) {
  const readable = all.filter((row) => row.at !== 'never');
  const flagged = versions(readable);
  const snapshot = versions(
    withAbsences(
      readable.filter((row) => row.op !== 'D'),
      all.filter((row) => row.op === 'D' || row.at === 'never'),
    ),
  );
  const dimension = (name, where = 'true') =>
    project.query(
      `select key, id, region, city, email, valid_from, valid_to, is_current from gold.${name} where key <> -1 and ${where}`,
    );
  expect(sorted(await dimension('flagged'))).toEqual(sorted(flagged));
  expect(sorted(await dimension('inferring', 'not is_inferred'))).toEqual(sorted(flagged));
  expect(sorted(await dimension('snapshot'))).toEqual(sorted(snapshot));
  expect(sorted(await project.query('select key, email, is_current from gold.overwritten where key <> -1'))).toEqual(
    sorted(latest(readable)),
  );

  const current = lastOfEachSale(sales);
  const expected = current.map((sale) => {
    const near = lookUp(sale, flagged);
    return {
      sale: sale.sale,
      near: near?.key ?? '-1',
      strict: lookUp(sale, snapshot, 'unknown')?.key ?? '-1',
      sure: isStranger(sale, flagged) ? surrogateKey(sale.id, sale.region, `${BEGINNING}.000000`) : (near?.key ?? '-1'),
      day: sale.at ? Number(sale.at.slice(0, 10).replaceAll('-', '')) : -1,
      amount: sale.amount,
      label: near?.city && near.email ? `${near.city}/${near.email}` : null,
    };
  });
  expect(sorted(await project.query('select sale, near, strict, sure, day, amount, label from gold.sold'))).toEqual(
    sorted(expected),
  );
  const turnedAway = current.filter((sale) => isStranger(sale, flagged)).map(({ sale }) => sale);
  expect(sorted(await project.column('select sale from quarantine.known'))).toEqual(sorted(turnedAway));
  expect(await project.column('select count(*)::integer from gold.known')).toEqual([
    current.length - turnedAway.length,
  ]);
}

/** Lands random feeds over several runs. `run` is also given a number, which rises by one with each run of a feed. */
export async function checkChangeFeeds(
  numRuns,
  runs = 5,
  run = (project, files, options, _turn) => project.run(files, options),
) {
  let cases = 0;
  const property = fc.asyncProperty(feed, async ({ drafts, totallyOrdered, dice, ...rows }) => {
    let thrown = 0;
    const roll = () => dice[thrown++ % dice.length];
    const chronological = cases++ % 3 > 0;
    const changes = withAnchors(deal(rows.changes, roll, totallyOrdered, chronological));
    const sales = deal(rows.sales, roll, totallyOrdered, false);
    const files = [...filesOf('changes', CHANGE, changes), ...filesOf('sales', SALE, sales)];

    const batches = Array.from({ length: runs }, () => ({}));
    for (const [path, content, file] of files) {
      const batch =
        chronological && roll() % 5 > 0
          ? Math.floor((FILES.indexOf(file) * runs) / FILES.length)
          : roll() % batches.length;
      batches[batch][path] = content;
      if (batch > 0 && drafts.length > 0 && path.startsWith('changes') && roll() % 6 === 0)
        batches[roll() % batch][path] = csv(CHANGE, [anchor, ...drafts]);
    }
    const incremental = new TestProject(config);
    for (const [index, batch] of batches.entries()) {
      // Sometimes gold falls behind silver, or the files are compacted under it.
      const twist = roll() % 5;
      await run(
        incremental,
        batch,
        twist === 0 ? { select: ['changes', 'keyed', 'extracts', 'sales'] } : {},
        cases + index,
      );
      if (twist < 2)
        await maintain(incremental.runtime.lake, incremental.runtime.engine, { days: 0, commits: 1, graceHours: 0 });
    }
    await incremental.run();
    await expectReference(incremental, changes, sales);

    const clean = new TestProject(config);
    if (totallyOrdered) {
      // One file holds every sale. Changes keep their files, because a row with an unreadable time vouches for its delivery.
      const regrouped = [
        ...filesOf('changes', CHANGE, changes.toReversed()),
        ['sales/all.csv', csv(SALE, sales.toReversed())],
      ];
      await clean.run(Object.fromEntries(regrouped));
      // gold.plain ignores seq, so the order of lines decides it.
      const sequenced = async (project) => ({ ...(await project.dump(['gold'])), 'gold.plain': [] });
      expect(await sequenced(incremental)).toEqual(await sequenced(clean));
    } else {
      await clean.run(Object.fromEntries(files));
      expect(await incremental.dump()).toEqual(await clean.dump());
    }
    await Promise.all([incremental, clean].map((project) => project.runtime.engine.close()));
  });
  await fc.assert(property, { seed: SEED, numRuns, endOnFailure: true });
}
