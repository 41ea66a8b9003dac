/** `units` × 10^-`scale` */
interface Exact {
  readonly units: bigint;
  readonly scale: number;
}

function parse(text: string): Exact | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  return whole === undefined
    ? undefined
    : { units: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
}

const magnitude = (units: bigint): bigint => (units < 0n ? -units : units);

function signed(units: bigint, scale: number, direction: bigint): string {
  const digits = String(magnitude(units)).padStart(scale + 1, '0');
  const sign = direction === 0n ? '' : direction < 0n ? '-' : '+';
  return sign + (scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
}

/**
 * `after` less `before`, exactly, and that as a percentage of the size of `before`, rounded half up to two places.
 * Undefined unless both are finite numbers.
 */
export function variance(
  before: string | null,
  after: string | null,
): { change: string; percent: string | undefined } | undefined {
  const [a, b] = [parse(before ?? ''), parse(after ?? '')];
  if (!a || !b) return undefined;
  const scale = Math.max(a.scale, b.scale, 0);
  const aligned = (number: Exact): bigint => number.units * 10n ** BigInt(scale - number.scale);
  const [change, base] = [aligned(b) - aligned(a), magnitude(aligned(a))];
  return {
    change: signed(change, scale, change),
    percent: base === 0n ? undefined : signed((magnitude(change) * 20_000n + base) / (2n * base), 2, change),
  };
}
