import { call } from '../api.js';
import { useAction, useSite } from '../hooks.js';
import { Status } from '../parts/states.js';
import { link } from '../route.js';

export function RunButton() {
  const { running, launch, env, runsHidden, refresh } = useSite();
  const { busy, error, start } = useAction();
  if (runsHidden) return null;
  const run = (): void => {
    if (launch.running || (env && !confirm(`Start a run in ${env}?`))) return;
    start(() => call('startRun', {}).then(refresh));
  };
  return (
    <>
      {error && (
        <span class="bad" role="alert">
          {error.message}
        </span>
      )}
      {running && (
        <a href={link(['runs', running])} aria-label="See the run in progress">
          <Status value="running" />
        </a>
      )}
      <button type="button" aria-disabled={busy || launch.running} onClick={run}>
        {launch.running ? 'Running…' : 'Run now'}
      </button>
    </>
  );
}
