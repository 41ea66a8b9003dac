import type { TableDetail } from '../../lib/console/tables.js';
import { Choice, Field } from '../parts/layout.js';
import type { Assignment, Draft } from './draft.js';

interface DraftFormProps {
  draft: Draft;
  table: TableDetail;
  onChange(changes: Partial<Draft>): void;
}

const ACTIONS = { set: 'Set values', exclude: 'Leave rows out', insert: 'Add a row' };
const FORMS = { value: 'this value', expression: 'this SQL expression', null: 'NULL' };

/** An assignment to a column that has none yet: an amount, if there is one. */
export function nextAssignment({ quantities, settable = [] }: TableDetail, taken: readonly Assignment[]): Assignment[] {
  const column = [...quantities, ...settable].find(
    (name) => settable.includes(name) && !taken.some((other) => other.column === name),
  );
  return column === undefined ? [] : [{ column, form: 'value', written: '' }];
}

function Assignments({ draft: { set }, table, onChange }: DraftFormProps) {
  const more = nextAssignment(table, set);
  return (
    <>
      {set.map((assignment, index) => {
        const edit = (changes: Partial<Assignment>): void =>
          onChange({ set: set.with(index, { ...assignment, ...changes }) });
        const free = (table.settable ?? []).filter(
          (name) => !set.some((other) => other !== assignment && other.column === name),
        );
        return (
          <div key={index} class="row assignment">
            <Choice label="Set" value={assignment.column} options={free} onChange={(column) => edit({ column })} />
            <Choice
              label="To"
              value={assignment.form}
              options={['value', 'expression', 'null']}
              words={FORMS}
              onChange={(form) => edit({ form })}
            />
            {assignment.form !== 'null' && (
              <Field
                label={`New ${assignment.column}`}
                value={assignment.written}
                onInput={(written) => edit({ written })}
                placeholder={table.columns.find(({ name }) => name === assignment.column)?.type ?? ''}
                code
                required
              />
            )}
            {set.length > 1 && (
              <button
                type="button"
                aria-label={`Do not set ${assignment.column}`}
                onClick={() => onChange({ set: set.toSpliced(index, 1) })}
              >
                Remove
              </button>
            )}
          </div>
        );
      })}
      {more.length > 0 && (
        <div>
          <button type="button" class="quiet" onClick={() => onChange({ set: [...set, ...more] })}>
            Set another column
          </button>
        </div>
      )}
    </>
  );
}

function NewRow({ draft: { insert }, table, onChange }: DraftFormProps) {
  const columns = table.columns.filter(({ name }) => !name.startsWith('_'));
  return (
    <div class="fields">
      {columns.map(({ name, type }) => (
        <Field
          key={name}
          label={name}
          value={insert[name] ?? ''}
          onInput={(written) => onChange({ insert: { ...insert, [name]: written } })}
          placeholder={type}
          code
        />
      ))}
    </div>
  );
}

export function DraftForm(props: DraftFormProps) {
  const { draft, onChange } = props;
  return (
    <>
      <Field
        label="Id"
        value={draft.id}
        onInput={(id) => onChange({ id })}
        hint="Letters, digits, underscores, dots and hyphens, such as credit-note-4411."
        required
        code
      />
      <Choice
        label="Action"
        value={draft.action}
        options={['set', 'exclude', 'insert']}
        words={ACTIONS}
        onChange={(action) => onChange({ action })}
      />
      {draft.action === 'insert' ? (
        <NewRow {...props} />
      ) : (
        <Field
          label="Rows"
          value={draft.where}
          onInput={(where) => onChange({ where })}
          hint="A SQL condition on one row, such as order_id = 7."
          rows={2}
          required
          code
        />
      )}
      {draft.action === 'set' && <Assignments {...props} />}
      <Field label="Reason" value={draft.reason} onInput={(reason) => onChange({ reason })} rows={2} required />
      <Field
        label="Review by"
        type="date"
        value={draft.reviewBy}
        onInput={(reviewBy) => onChange({ reviewBy })}
        hint="Optional. After this day it is flagged, and stays in force."
      />
    </>
  );
}
