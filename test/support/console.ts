import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

/** Starts `lakesmith ui` on a free port. `stop` interrupts it, and gives its exit code. */
export async function startConsole(command, args, options = {}) {
  const child = spawn(process.execPath, [command, 'ui', '--port', '0', ...args], { stdio: 'pipe', ...options });
  let errors = '';
  child.stderr.on('data', (text) => {
    errors += text;
  });
  const closed = once(child, 'close');
  const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), closed]);
  const [url, origin, token] = /(http:\S+)\/#token=(\S+)/.exec(line) ?? [];
  if (!url) throw new Error(`The console did not start: ${errors}`);
  const post = (name, body = {}) =>
    fetch(`${origin}/api/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    });
  return {
    url,
    origin,
    token,
    post,
    /** The answer, or for a refusal its status and message. */
    async call(name, body) {
      const response = await post(name, body);
      return response.ok ? response.json() : `${response.status} ${(await response.json()).message}`;
    },
    async stop() {
      child.kill('SIGINT');
      return (await closed)[0];
    },
  };
}

export const COMMAND = join(import.meta.dirname, '../../dist/bin/lakesmith.js');

/** The console of a test's project, for as long as the test lasts. */
export async function consoleOf({ root }) {
  const ui = await startConsole(COMMAND, ['--project', root]);
  onTestFinished(ui.stop);
  return ui;
}
