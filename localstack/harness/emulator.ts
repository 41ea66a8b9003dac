import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pythonEnvironment } from '../../test/support/python.mjs';
import { awsVariables, loopbackOnly } from './endpoint.js';
import { until } from './wait.js';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function startMinistack() {
  const bin = pythonEnvironment('ministack', 'localstack/requirements.txt');
  const folder = mkdtempSync(join(tmpdir(), 'lakesmith-emulator-'));
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const log = openSync(join(folder, 'log'), 'w');
  const child = spawn(join(bin, 'python'), ['-m', 'ministack'], {
    cwd: folder,
    stdio: ['ignore', log, log],
    env: {
      ...awsVariables(endpoint),
      TMPDIR: folder,
      BIND_HOST: '127.0.0.1',
      MINISTACK_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      SFTP_ENABLED: '0',
      IOT_MTLS_ENABLED: '0',
      // At start it removes containers that it takes for its own, unless the socket is absent.
      DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
      SFN_WAIT_SCALE: '0.02',
      LOG_LEVEL: 'WARNING',
    },
  });
  closeSync(log);
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
  const answers = () => {
    if (child.exitCode !== null) throw new Error(`ministack did not start:\n${readFileSync(join(folder, 'log'))}`);
    return fetch(`${endpoint}/_ministack/health`).then(
      ({ ok }) => ok,
      () => false,
    );
  };
  await until('ministack', answers, 120).catch(async (error) => {
    await stop();
    throw error;
  });
  return { endpoint, stop };
}

/** Vitest's global setup. Tests read the endpoint with `inject('awsEndpoint')`. */
export default async function setup(project) {
  const given = process.env.AWS_ENDPOINT_URL;
  const { endpoint, stop } = given ? { endpoint: loopbackOnly(given) } : await startMinistack();
  project.provide('awsEndpoint', endpoint);
  return stop;
}
