import { once } from 'node:events';

/** Users' text must not move the cursor or recolour a terminal, so control characters are shown as escapes. */
export function printable(value: string): string {
  return value.replace(/\p{Cc}/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

/** Writes a result. */
export async function print(output: string): Promise<void> {
  if (!process.stdout.write(output)) await once(process.stdout, 'drain');
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

/** Writes a message that is not part of the result. */
export function notify(kind: 'note' | 'warning' | 'refused' | 'error', message: string): void {
  for (const line of message.split('\n')) process.stderr.write(`${kind}: ${printable(line)}\n`);
}

/** Aligns rows under a heading. Columns whose index is in `numeric` are aligned to the right. */
export function textTable(
  heading: readonly string[],
  rows: ReadonlyArray<readonly string[]>,
  numeric: readonly number[] = [],
): string {
  const cells = [heading, ...rows].map((row) => row.map(printable));
  const widths = heading.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const line = (row: readonly string[]): string =>
    row
      .map((cell, column) =>
        numeric.includes(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0),
      )
      .join('  ')
      .trimEnd();
  const [first = [], ...rest] = cells;
  return `${[first, widths.map((width) => '-'.repeat(width)), ...rest].map(line).join('\n')}\n`;
}
