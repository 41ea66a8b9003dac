import { namesOf } from '../engine/column.js';
import { columnList, matching, unionAll } from '../engine/sql.js';
import { ConfigError, DataError, messageOf } from '../errors.js';
import type { TableSpec } from '../lake/iceberg/metadata.js';
import type { Refusal } from '../lake/run-record.js';
import { Binder } from '../steps/binder.js';
import type { StepOutcome } from '../steps/step.js';
import type { StepContext } from '../steps/step-context.js';
import { type ActiveRule, type AdjustStep, EFFECT_COLUMNS } from './adjust-step.js';
import {
  anyMatch,
  candidatesSql,
  type Effect,
  effectOf,
  effectRows,
  repeatedKey,
  totalsOf,
  tripped,
  withEffect,
} from './apply-rules.js';
import { validateRule } from './validate.js';

/** The `path` of the refusal that reports a held rule. */
export const heldPath = (id: string): string => `adjustment ${id}`;

const untouched = (step: AdjustStep, rules: readonly ActiveRule[], rows: string): string =>
  `(select * from ${rows} where (${anyMatch(step, rules)}) is not true)`;

async function validateAll(context: StepContext, step: AdjustStep): Promise<void> {
  for (const rule of step.rules) {
    await validateRule(new Binder(context.session, (path) => path.join('.'), []), rule, step).catch(
      (error: unknown) => {
        throw error instanceof ConfigError
          ? new DataError(
              `The adjustment ${rule.id} no longer fits ${step.table}: ${error.message} Revoke it, or restore the table's definition.`,
            )
          : error;
      },
    );
  }
}

/** Why a rule must not apply to the data as it now is. */
async function whyHeld(
  context: StepContext,
  step: AdjustStep,
  effect: Effect,
  rows: string,
  totals: () => Promise<Record<string, number>>,
): Promise<string | undefined> {
  const { rule, after } = effect;
  if (rule.insert && step.key.length > 0) {
    const stored = await context.scan(step.inputs[0] ?? '', { keys: { relation: after, columns: step.key } });
    const repeated = await repeatedKey(context.session, step, effect, [
      untouched(step, step.rules, stored),
      matching(rows, 'semi', after, step.key),
    ]);
    if (repeated) return `with it, ${repeated}. Revoke it, or exclude the other row.`;
  }
  const trip = rule.overridden ? undefined : await tripped(context.session, step, effect, await totals());
  return trip && `${trip}. An approver can lift that with "lakesmith adjust approve ${rule.id} --override REASON".`;
}

/** Brings an output in line with its input and with `adjusted`, the fate of the rows that the rules match. */
async function write(
  context: StepContext,
  step: AdjustStep,
  input: string,
  output: TableSpec,
  rules: readonly ActiveRule[],
  adjusted: string,
  differing: string | undefined,
): Promise<void> {
  const names = namesOf(output.columns);
  const key = step.key.length > 0 ? step.key : names;
  const updates = differing !== undefined && context.canUpdate([input]) && context.table(output.name).rows > 0;
  const keys = updates
    ? await context.keys(
        key,
        unionAll([await context.changes(input), differing].map((rows) => `select ${columnList(key)} from ${rows}`)),
      )
    : undefined;
  const parts = [
    untouched(step, rules, await context.scan(input, { keys })),
    keys ? matching(adjusted, 'semi', keys.relation, key) : adjusted,
  ];
  await context.put(output, `(${unionAll(parts.map((rows) => `select ${columnList(names)} from ${rows}`))})`, keys);
}

/**
 * Applies the rules afresh to the unadjusted rows that they match, so each counts exactly once however often this runs.
 * Only keys whose input or whose effects have changed are written.
 */
export async function runAdjust(context: StepContext, step: AdjustStep): Promise<StepOutcome> {
  const { session } = context;
  const [[input = '', supersededInput], [table, effectsTable = table, superseded]] = [step.inputs, step.outputs];
  await validateAll(context, step);
  const all = await context.scan(input);
  let rows = await session.materialize('candidates', candidatesSql(step, step.rules, all));
  const read = await session.count(rows);
  let totals: Promise<Record<string, number>> | undefined;
  const [effects, refusals]: [Effect[], Refusal[]] = [[], []];
  for (const rule of step.rules) {
    const effect = await effectOf(session, step, rule, rows).catch((error: unknown) =>
      Promise.reject(new DataError(`The adjustment ${rule.id} fails: ${messageOf(error)} Revoke it.`)),
    );
    const held = await whyHeld(context, step, effect, rows, () => (totals ??= totalsOf(session, step, all)));
    if (held) refusals.push({ path: heldPath(rule.id), reason: `it is held, and not applied: ${held}` });
    else {
      if (!rule.insert && (await session.count(effect.before)) === 0)
        context.warnings.push(`the adjustment ${rule.id} matches no row.`);
      effects.push(effect);
      rows = await withEffect(session, rows, effect);
    }
  }

  const logged = columnList(namesOf(effectsTable.columns));
  const nothing = `select *, ${EFFECT_COLUMNS.filter(({ name }) => name !== '_row')
    .map(({ name }) => `'' as ${name}`)
    .join(', ')} from ${rows} where false`;
  const fresh = await session.materialize(
    'effects',
    `select ${logged} from (${unionAll([nothing, ...effects.flatMap(effectRows)])})`,
  );
  const known = context.mode === 'incremental' && context.table(effectsTable.name).ref !== undefined;
  const old = known && `(select ${logged} from ${await context.scan(effectsTable.name)})`;
  let differing = context.mode === 'incremental' ? fresh : undefined;
  if (old)
    differing = await session.materialize(
      'differing',
      `select ${logged} from (select * from ${old} union all select * from ${fresh}) group by ${logged} having count(*) = 1`,
    );
  await write(context, step, input, table, step.rules, rows, differing);
  if (known && differing) {
    const byRule = await context.keys(['_adjustment'], `select _adjustment from ${differing}`);
    await context.merge(effectsTable.name, matching(fresh, 'semi', byRule.relation, byRule.columns), byRule);
  } else await context.overwrite(effectsTable, fresh);

  if (supersededInput && superseded) {
    // History is corrected too, or a dimension would show the wrong value again once a later row displaced the right one.
    const applied = effects.map(({ rule }) => rule).filter((rule) => !rule.insert);
    const stored = await context.scan(supersededInput);
    let history = await session.materialize('candidates', candidatesSql(step, applied, stored));
    for (const rule of applied)
      history = await withEffect(session, history, await effectOf(session, step, rule, history));
    // With the same rules in force, only the input's own changes can alter a row.
    const sameRules = context.previous?.applied === applied.map(({ sequence }) => sequence).join();
    await write(
      context,
      step,
      supersededInput,
      superseded,
      applied,
      history,
      sameRules ? `(select * from ${history} where false)` : undefined,
    );
    return { read, refusals, applied: applied.map(({ sequence }) => sequence).join() };
  }
  return { read, refusals };
}
