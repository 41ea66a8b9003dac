import { useState } from 'preact/hooks';
import { useSite } from '../hooks.js';
import { Field } from '../parts/layout.js';

const NAME_KEY = 'lakesmith.name';

/** Who acts, and the field that asks. The name lasts as long as the tab. With --env, AWS says who it is. */
export function useActor() {
  const { env } = useSite();
  const [name, setName] = useState(() => sessionStorage.getItem(NAME_KEY) ?? '');
  const remember = (typed: string): void => {
    sessionStorage.setItem(NAME_KEY, typed);
    setName(typed);
  };
  if (env) return { as: undefined, field: <p class="muted">You act as the IAM identity that started this console.</p> };
  const hint = 'For the audit trail. A local lake takes it on trust.';
  return { as: name, field: <Field label="Your name" value={name} onInput={remember} hint={hint} required /> };
}
