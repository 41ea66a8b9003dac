import { type Command, InvalidArgumentError } from 'commander';
import { withTarget } from '../target.js';
import { notify, print } from '../terminal.js';
import { action, command } from './define.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

function portNumber(value: string): number {
  if (!/^\d{1,5}$/.test(value) || Number(value) > 65_535)
    throw new InvalidArgumentError('Expected a port from 0 to 65535.');
  return Number(value);
}

/** Waits for the first signal, and leaves a second one to end the process. */
function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
  });
}

export function addUiCommand(program: Command): void {
  const ui = command(program, 'ui', 'serve the web console on 127.0.0.1').option(
    '--port <number>',
    'the port to listen on; 0 takes any free one (default: 4680, or else a free one)',
    portNumber,
  );
  action<{ port?: number }>(ui, (options) =>
    withTarget(options, 'read', async (target) => {
      const { serveConsole } = await import('../../console/server.js');
      const [server, stop] = [await serveConsole(target, options.port), interrupted()];
      await print(
        `The console is at ${server.url}\nAnyone on this machine with that link can act as you. Ctrl+C stops it.\n`,
      );
      await stop;
      if (server.isBusy()) notify('warning', 'Waiting for work that the console started. Ctrl+C again stops at once.');
      await server.close();
    }),
  );
}
