import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { type Arguments, type CallName, call, type Result } from './api.js';

export interface Loaded<T> {
  /** The last answer. It stays while the next is on its way, so that a page does not flicker. */
  readonly data?: T | undefined;
  readonly error?: Error | undefined;
  /** Whether `data` answers other arguments than the present ones. */
  readonly outdated: boolean;
  reload(): void;
}

export interface Site extends Result<'open'>, Result<'pulse'> {
  /** Takes the pulse now. */
  refresh(): void;
}

export const SiteContext = createContext<Site | undefined>(undefined);

export function useSite(): Site {
  const site = useContext(SiteContext);
  if (!site) throw new Error('The console has not opened yet.');
  return site;
}

/**
 * Makes a call, and again when its arguments or `version` change. With `every`, also that many milliseconds after each
 * answer, while the tab can be seen.
 */
export function useCall<Name extends CallName>(
  name: Name,
  args: Arguments<Name>,
  { version, every }: { version?: string | number; every?: number | undefined } = {},
): Loaded<Result<Name>> {
  const asked = JSON.stringify(args);
  const [state, setState] = useState<{ data?: Result<Name> | undefined; error?: Error; asked?: string }>({});
  const [reloads, setReloads] = useState(0);
  useEffect(() => {
    const stop = new AbortController();
    let timer: number | undefined;
    const load = async (): Promise<void> => {
      const outcome = await call(name, JSON.parse(asked), stop.signal).then(
        (data) => ({ data }),
        (error: Error) => ({ error }),
      );
      if (stop.signal.aborted) return;
      setState((last) => ({ data: last.asked === asked ? last.data : undefined, ...outcome, asked }));
      wait();
    };
    const wait = (): void => {
      if (every) timer = window.setTimeout(() => (document.hidden ? wait() : load()), every);
    };
    void load();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [name, asked, version, every, reloads]);
  const outdated = state.asked !== asked;
  return {
    data: state.data,
    error: outdated ? undefined : state.error,
    outdated,
    reload: () => setReloads((count) => count + 1),
  };
}

/** Polls while a run lasts, in step with the answers, which a busy machine may give more slowly than steps end. */
export function useLive(): { version: string; every: number | undefined } {
  const { running, progress, settled, env } = useSite();
  return running
    ? { version: `${running} ${settled}`, every: env ? 3000 : 700 }
    : { version: progress, every: undefined };
}

export interface Action {
  readonly busy: boolean;
  readonly error: Error | undefined;
  /** Does nothing while earlier work lasts. */
  start(work: () => Promise<unknown>): void;
}

export function useAction(): Action {
  const [{ busy, error }, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  return {
    busy,
    error,
    start(work) {
      if (busy) return;
      setState({ busy: true });
      work().then(
        () => setState({ busy: false }),
        (failure: Error) => setState({ busy: false, error: failure }),
      );
    },
  };
}
