import { createHash } from 'node:crypto';

/** Choices that depend only on the seed. */
export function randomOf(seed) {
  let draws = 0;
  const fraction = () => createHash('sha256').update(`${seed}:${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (least, most) => least + Math.floor(fraction() * (most - least + 1));
  const pick = (items) => items[between(0, items.length - 1)];
  return {
    between,
    pick,
    chance: (share) => fraction() < share,
    /** One of `[weight, item]` pairs. */
    weighted: (pairs) => pick(pairs.flatMap(([weight, item]) => Array(weight).fill(item))),
    several: (least, most, make) => Array.from({ length: between(least, most) }, (_, index) => make(index)),
  };
}
