import { useState } from 'preact/hooks';
import type { AdjustmentDetail } from '../../lib/console/adjustments.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { Card, Field } from '../parts/layout.js';
import { Failure, Loading, Notice } from '../parts/states.js';
import { link } from '../route.js';
import { useActor } from './actor.js';

/** The actions on one text of an adjustment. Each names that text's digest, and the server decides who may do what. */
export function Review({ adjustment, onChange }: { adjustment: AdjustmentDetail; onChange(): void }) {
  const { id, digest, status, finding } = adjustment;
  const { as, field } = useActor();
  const [reason, setReason] = useState('');
  const [override, setOverride] = useState('');
  const [warnings, setWarnings] = useState<readonly string[]>([]);
  const [doing, setDoing] = useState('');
  const { busy, error, start } = useAction();
  const act = (what: string, work: () => Promise<unknown>): void => {
    if (busy) return;
    setDoing(what);
    start(() => work().finally(onChange));
  };
  const preview = (): void =>
    act('Running the pipeline on a scratch copy', async () =>
      setWarnings((await call('preview', { id, digest, as })).warnings),
    );
  const needsOverride = status === 'held' || (status === 'proposed' && finding?.findings?.held !== undefined);
  const decide = (action: 'approve' | 'reject' | 'revoke'): void =>
    act('Recording', async () => {
      const lifting = action === 'approve' && needsOverride ? override : undefined;
      await call('decide', { action, id, digest, as, reason: reason.trim() || undefined, override: lifting });
      setReason('');
      setOverride('');
    });
  const button = (label: string, onClick: () => void, look?: string) => (
    <button key={label} type="button" class={look} aria-disabled={busy} onClick={onClick}>
      {label}
    </button>
  );
  if (status === 'rejected' || status === 'revoked')
    return (
      <Card title="Review">
        <div class="body stack">
          <p>It is {status}, and can be proposed again, as it is or changed.</p>
          <div class="row">
            <a class="button" href={link(['propose'], { from: id })}>
              Propose again
            </a>
          </div>
        </div>
      </Card>
    );
  return (
    <Card title="Review">
      <div class="body stack">
        {field}
        <Field label="Comment" value={reason} onInput={setReason} hint="Optional. It is recorded with your decision." />
        {needsOverride && (
          <Field
            label="Reason to override the circuit breaker"
            value={override}
            onInput={setOverride}
            hint="Needed to approve. It is recorded in the audit trail."
          />
        )}
        <div class="row">
          {status === 'proposed' ? (
            <>
              {button('Preview', preview, finding ? undefined : 'primary')}
              {finding && button('Approve', () => decide('approve'), 'primary')}
              {button('Reject', () => decide('reject'), 'danger')}
              <a href={link(['propose'], { from: id })}>Edit the text</a>
            </>
          ) : (
            <>
              {status === 'held' && button('Lift the breaker', () => decide('approve'), 'primary')}
              {button(
                'Revoke',
                () => confirm(`Revoke ${id}? The next run restores the figures.`) && decide('revoke'),
                'danger',
              )}
            </>
          )}
        </div>
        {busy && <Loading what={doing} />}
        <Failure error={error} title="That was not done" />
        {warnings.length > 0 && (
          <Notice tone="warn" title="The preview warns">
            {warnings.join('\n')}
          </Notice>
        )}
      </div>
    </Card>
  );
}
