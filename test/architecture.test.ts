import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { REPOSITORY } from './support/project.js';

/** A folder may import its own files, and those of the folders before it. */
const ORDER = [
  'engine',
  'syntax',
  'lake',
  'project',
  'steps',
  'alerts',
  'quality',
  'databases',
  'sources',
  'bronze',
  'silver',
  'models',
  'gold',
  'adjustments',
  'lineage',
  'warehouse',
  'powerbi',
  'runner',
  'infer',
  'aws',
  'stacks',
  'console',
  'cli',
];

test('imports run one way', () => {
  const lib = join(REPOSITORY, 'lib');
  const rank = (path) =>
    path.includes('/') ? ORDER.indexOf(path.split('/')[0]) : path.startsWith('index.') ? ORDER.length : -1;
  const files = readdirSync(lib, { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'));
  expect(files.filter((file) => file.includes('/') && rank(file) === -1)).toEqual([]);
  const upward = files.flatMap((file) =>
    [...readFileSync(join(lib, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)]
      .map(([, target]) => relative(lib, resolve(lib, dirname(file), target)).replaceAll('\\', '/'))
      .filter((target) => rank(target) > rank(file))
      .map((target) => `${file} -> ${target}`),
  );
  expect(upward).toEqual([]);
});
