import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

/** Notes the peak resident size of a process and of each that it started. Only Linux tells. */
function notePeaks(pid, peaks) {
  try {
    const kib = /^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    if (kib) peaks.set(pid, Number(kib) * 1024);
    for (const task of readdirSync(`/proc/${pid}/task`))
      for (const child of readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [])
        notePeaks(child, peaks);
  } catch {
    // It has ended.
  }
}

/** Runs a program, and returns its wall time and the peak memory of its largest process. */
export async function measureTree(cwd, command, args, env) {
  const [started, peaks, output] = [performance.now(), new Map(), []];
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => output.push(chunk));
  const timer = setInterval(() => notePeaks(child.pid, peaks), 250);
  const [status] = await once(child, 'exit').finally(() => clearInterval(timer));
  if (status !== 0) throw new Error(`${command} failed:\n${Buffer.concat(output)}`);
  return { seconds: (performance.now() - started) / 1000, bytes: Math.max(0, ...peaks.values()) };
}
