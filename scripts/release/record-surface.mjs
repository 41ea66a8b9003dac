// Writes down what a built release offers, for the tests that every later build still offers it:
//   node scripts/release/record-surface.mjs RELEASE test/fixtures/release-N
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as surface from '../../test/support/surface.mjs';

const [release, out] = process.argv.slice(2).map((path) => resolve(path));
if (!out) throw new Error('Give the folder of a built release, and the folder for the fixtures.');

mkdirSync(join(out, 'surface'), { recursive: true });
for (const [part, list] of Object.entries(surface))
  writeFileSync(join(out, 'surface', `${part}.txt`), `${[...new Set(await list(release))].join('\n')}\n`);
