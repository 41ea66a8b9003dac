import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { Filter } from '../../lib/console/filters.js';
import type { TableDetail } from '../../lib/console/tables.js';
import { call } from '../api.js';
import { useAction, useCall } from '../hooks.js';
import { DataGrid } from '../parts/data-grid.js';
import { Card, Choice, Field, Form, Heading } from '../parts/layout.js';
import { Await, Empty, Failure } from '../parts/states.js';
import { filtersOf, go, link, type Route } from '../route.js';
import { useActor } from './actor.js';
import { type Draft, draftText } from './draft.js';
import { DraftForm, nextAssignment } from './draft-form.js';

/** With `id`, it asks before replacing a proposal that has that id. */
function Proposal({ text, id, children }: { text: string; id?: string; children: ComponentChildren }) {
  const { as, field } = useActor();
  const { busy, error, start } = useAction();
  const propose = (): void =>
    start(async () => {
      const pending =
        id !== undefined &&
        (await call('adjustments', {})).find((other) => other.id === id && other.status === 'proposed');
      if (pending && !confirm(`${pending.proposer} has proposed ${id} already. Replace that text with yours?`)) return;
      go(link(['adjustments', (await call('propose', { text, as })).id]));
    });
  return (
    <Form class="card body stack" onSubmit={propose}>
      {children}
      {field}
      <Failure error={error} title="It was not proposed" />
      <div class="row">
        <button type="submit" class="primary" aria-disabled={busy}>
          {busy ? 'Checking…' : 'Propose'}
        </button>
        <span class="muted">No figure changes until someone else approves it.</span>
      </div>
    </Form>
  );
}

function TextEditor({ initial }: { initial: string }) {
  const [text, setText] = useState(initial);
  return (
    <Proposal text={text}>
      <Field
        label="The rule, in YAML"
        value={text}
        onInput={setText}
        hint="As a file for lakesmith adjust propose. It can also have priority and dates."
        rows={14}
        required
        code
      />
    </Proposal>
  );
}

function StartingRow({ table, filters }: { table: string; filters: Filter[] }) {
  const loaded = useCall('rows', { table, filters, offset: 0, limit: 5 });
  return (
    <Card title="The row as it stands">
      <Await loaded={loaded}>{({ columns, rows }) => <DataGrid label={table} columns={columns} rows={rows} />}</Await>
    </Card>
  );
}

function Editor({ table, where }: { table: TableDetail; where: string }) {
  const [draft, setDraft] = useState<Draft>({
    id: '',
    table: table.name,
    action: 'set',
    where,
    set: nextAssignment(table, []),
    insert: {},
    reason: '',
    reviewBy: '',
  });
  const [asText, setAsText] = useState(false);
  const text = draftText(draft, table.columns);
  if (asText) return <TextEditor initial={text} />;
  const edit = (
    <button type="button" onClick={() => setAsText(true)}>
      Edit as text
    </button>
  );
  return (
    <div class="halves">
      <Proposal text={text} id={draft.id}>
        <DraftForm draft={draft} table={table} onChange={(changes) => setDraft({ ...draft, ...changes })} />
      </Proposal>
      <Card title="The text that will be proposed" aside={edit}>
        <pre>{text}</pre>
      </Card>
    </div>
  );
}

function ForTable({ name, filters }: { name: string; filters: Filter[] }) {
  const [table, condition] = [useCall('table', { table: name }), useCall('condition', { table: name, filters })];
  return (
    <Await loaded={table}>
      {(detail) => (
        <Await loaded={condition}>
          {(where) => (
            <>
              {filters.length > 0 && <StartingRow table={name} filters={filters} />}
              <Editor table={detail} where={filters.length > 0 ? where : ''} />
            </>
          )}
        </Await>
      )}
    </Await>
  );
}

function FromEarlier({ id }: { id: string }) {
  return <Await loaded={useCall('adjustment', { id })}>{({ text }) => <TextEditor initial={text} />}</Await>;
}

function TablePicker({ name }: { name: string }) {
  return (
    <Await loaded={useCall('overview', {})}>
      {({ tables }) => {
        const names = tables
          .filter(({ kind, rows }) => kind !== 'raw' && rows !== undefined)
          .map((table) => table.name);
        if (names.length === 0) return <Empty title="There is no table to adjust yet">Run the project first.</Empty>;
        return (
          <div class="row filters">
            <Choice
              label="Table"
              value={name}
              options={['', ...names]}
              words={{ '': 'Choose a table' }}
              onChange={(table) => location.replace(link(['propose'], { table }))}
            />
            <span class="muted">Adjust the earliest table that is wrong. The rest follow from it.</span>
          </div>
        );
      }}
    </Await>
  );
}

export function ProposePage({ route }: { route: Route }) {
  const [from, table] = [route.query.get('from'), route.query.get('table') ?? ''];
  const key = String(route.query);
  return (
    <>
      <Heading
        title={from ? `Propose ${from} again` : 'New adjustment'}
        parent={['Adjustments', link(['adjustments'])]}
      />
      {from ? <FromEarlier key={key} id={from} /> : <TablePicker name={table} />}
      {table && <ForTable key={key} name={table} filters={filtersOf(route)} />}
    </>
  );
}
