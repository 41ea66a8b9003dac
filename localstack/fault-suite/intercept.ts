const UNIQUE_PARTS = /[0-9a-f]{8}-[0-9a-f-]{27}|\d{8}T\d{9}-[0-9a-f]{6}|[0-9a-f]{16,}|\d{13}/g;

/** A key without the parts that differ from run to run. */
export const shapeOf = (key) => key.replace(UNIQUE_PARTS, '*');

/**
 * Passes every call to a store and a catalog through `around(name, call)`. A name, such as
 * `store.adopt gold/fact/data/*.parquet #2`, is the same in each run, however calls to different tables interleave.
 */
export function intercepted(adapters, around) {
  const counts = new Map();
  const wrap = (port) =>
    new Proxy(adapters[port], {
      get(target, method) {
        if (method === 'locate') return (key) => target.locate(key);
        return (...args) => {
          const subject = typeof args[0] === 'string' ? ` ${shapeOf(args[0])}` : '';
          const kind = `${port}.${method}${subject}`;
          counts.set(kind, (counts.get(kind) ?? 0) + 1);
          return around(`${kind} #${counts.get(kind)}`, () => target[method](...args), args);
        };
      },
    });
  return { store: wrap('store'), catalog: wrap('catalog') };
}

/** The names of the calls that `work` makes, in a fixed order. */
export async function callsOf(work) {
  const names = [];
  await work((name, call) => {
    names.push(name);
    return call();
  });
  return names.sort();
}

export const isWrite = (name) => /^\w+\.(create|adopt|delete|append|save|remove)/.test(name);

export const INJECTED = 'injected fault';

/**
 * Fails one call. `before` it takes effect, a write finds the disk full. `after`, its answer is lost. In an `outage`
 * every later call fails too, so nothing can be cleaned up or recorded.
 */
export function failing({ call: target, when, outage }) {
  const code = when === 'before' && isWrite(target) ? 'ENOSPC' : 'ETIMEDOUT';
  const failure = () => Object.assign(new Error(`${code}: ${INJECTED}`), { code });
  const fault = {
    struck: false,
    async around(name, call) {
      if (fault.struck && outage) throw failure();
      if (name !== target) return call();
      if (when === 'after') await call();
      fault.struck = true;
      throw failure();
    },
  };
  return fault;
}

/** Each call, before and after. Commits fail both alone and in an outage, and the seed decides for the others. */
export function faultsAt(calls, random) {
  return calls.flatMap((call) =>
    ['before', 'after'].flatMap((when) =>
      (call.startsWith('catalog.append') ? [false, true] : [random.below(2) === 1]).map((outage) => ({
        call,
        when,
        outage,
      })),
    ),
  );
}
