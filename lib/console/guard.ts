import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/** A request that is turned away before anything is read or done for it. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** On every response. Pages can load and call nothing but the console, and cannot turn text into markup. */
export const SAFETY_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
} as const;

/** Any site can point its own name at 127.0.0.1, or call that address from its pages. Host and Origin give both away. */
export function requireOwnSite({ headers: { host = '', origin }, socket }: IncomingMessage): void {
  // URL leaves out port 80, as browsers do.
  const own = ['127.0.0.1', 'localhost'].map((name) => new URL(`http://${name}:${socket.localPort}`).host);
  if (!own.includes(host)) throw new Refused(403, `The console answers only as ${own.join(' or ')}.`);
  if (origin !== undefined && origin !== `http://${host}`)
    throw new Refused(403, 'The console answers only its own pages.');
}

export function requireToken({ headers }: IncomingMessage, token: string): void {
  const [given, wanted] = [Buffer.from(headers.authorization ?? ''), Buffer.from(`Bearer ${token}`)];
  if (given.length !== wanted.length || !timingSafeEqual(given, wanted))
    throw new Refused(401, 'Open the link that "lakesmith ui" printed. Each launch has a new one.');
}
