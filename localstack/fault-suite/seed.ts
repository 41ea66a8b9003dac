import { createHash } from 'node:crypto';
import { expect, onTestFailed } from 'vitest';

const SEED = process.env.SEED ?? '1';

/** Numbers that depend only on SEED and the running test's name. If the test fails, it says how to get them again. */
export function seeded() {
  const { currentTestName: name, testPath } = expect.getState();
  const settings = `SEED=${SEED}${process.env.FAULTS ? ` FAULTS=${process.env.FAULTS}` : ''}`;
  const [file, title] = [
    testPath.replace(/.*(?=localstack)/, ''),
    name
      .split(' > ')
      .join(' ')
      .replace(/[^\w ]/g, '.'),
  ];
  onTestFailed(() => console.error(`To repeat: ${settings} npm run test:integration -- ${file} -t '${title}'`));
  let draws = 0;
  const fraction = () => createHash('sha256').update(`${SEED} ${name} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  return {
    fraction,
    below: (limit) => Math.floor(fraction() * limit),
    /** So many of the items, or all of them with FAULTS=all. */
    sample(items, count) {
      if (process.env.FAULTS === 'all' || count >= items.length) return items;
      const drawn = items.map((item) => [fraction(), item]).sort(([a], [b]) => a - b);
      return drawn.slice(0, count).map(([, item]) => item);
    },
  };
}

/** Names the case in any failure of `check`. */
export async function inCase(name, check) {
  try {
    await check();
  } catch (error) {
    error.message = `${name}: ${error.message}`;
    throw error;
  }
}
