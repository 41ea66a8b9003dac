import { attempt, columnList, enclosed, ident, text } from '../engine/sql.js';
import type { StepContext } from '../steps/step-context.js';
import { type Check, crossRowQuarantines } from './check.js';

export const failureReason = (check: Check): string => text(`fails the check ${check.label}`);

/** A condition that a row fails an expression: it is false, or raises an error for that row. */
export function failsExpression(expression: string): string {
  return `(${attempt(`${enclosed(expression)} is not false`)} is not true)`;
}

export const allFilled = (columns: readonly string[]): string =>
  `(${columns.map((name) => `${ident(name)} is not null`).join(' and ')})`;

/** A condition that a row names something which the other table lacks. */
export async function lacksReference(
  context: StepContext,
  { columns, table, to }: Extract<Check, { kind: 'references' }>,
): Promise<string> {
  const known = `(select ${to.map((name, index) => `${ident(name)} as __to_${index}`).join(', ')} from ${await context.scan(table)})`;
  const same = columns.map((name, index) => `__to_${index} = ${ident(name)}`).join(' and ');
  return `(${allFilled(columns)} and not exists (select 1 from ${known} where ${same}))`;
}

/** Joins the reasons that apply to a row, or gives NULL. Only a row that has a reason pays for building the text. */
export function reasonsSql(reasons: ReadonlyArray<{ readonly when: string; readonly reason: string }>): string {
  if (reasons.length === 0) return 'cast(null as varchar)';
  const each = reasons.map(({ when, reason }) => `case when ${when} then ${reason} end`);
  return `case when ${reasons.map(({ when }) => when).join(' or ')}\n  then concat_ws('; ', ${each.join(',\n    ')}) end`;
}

/** Why the quarantining checks on one row turn a row away, or NULL. */
export function quarantineReason(checks: readonly Check[]): string {
  return reasonsSql(
    checks.flatMap((check) =>
      check.kind === 'row' && check.onFail === 'quarantine'
        ? [{ when: failsExpression(check.expression), reason: failureReason(check) }]
        : [],
    ),
  );
}

/**
 * Gives a `_reason` to the rows that have none and fail a quarantining check across rows. Of rows that share a value
 * which must be unique, none can be told to be the right one, so all go. `competes` picks the rows that count for that,
 * and `spared` those among them that have passed already.
 */
export async function withCrossRowReasons(
  context: StepContext,
  rows: string,
  checks: readonly Check[],
  competes = 'true',
  spared = 'false',
): Promise<string> {
  const across = crossRowQuarantines(checks);
  if (across.length === 0) return rows;
  const flags: string[] = [];
  for (const check of across) {
    const rival = `_reason is null and ${competes}`;
    if (check.kind === 'unique')
      flags.push(
        `${rival} and not ${spared} and ${allFilled(check.columns)} and count(*) filter (${rival}) over (partition by ${columnList(check.columns)}) > 1`,
      );
    if (check.kind === 'references') flags.push(await lacksReference(context, check));
  }
  const reasons = reasonsSql(
    across.map((check, index) => ({ when: `__fails_${index}`, reason: failureReason(check) })),
  );
  const flagged = `(select *, ${flags.map((flag, index) => `${flag} as __fails_${index}`).join(', ')} from ${rows})`;
  return context.session.materialize(
    'checked',
    `select * exclude (${flags.map((_, index) => `__fails_${index}`).join(', ')}) replace (coalesce(_reason, ${reasons}) as _reason) from ${flagged}`,
  );
}
