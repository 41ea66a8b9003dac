import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { problemsOf, REPOSITORY, temporaryFolder } from '../../test/support/project.js';
import { RUTHLESS, Scenario } from './scenario.js';
import { inCase, seeded } from './seed.js';

const CLI = join(REPOSITORY, 'dist/bin/lakesmith.js');
const MAINTAIN = ['maintain', '--keep-days', '0', '--keep-commits', '1', '--grace-hours', '0'];

/** Gives a function that puts the project's lake back as it is now. */
function checkpoint({ project }) {
  const [lake, saved] = [join(project.root, '.lakesmith'), temporaryFolder()];
  cpSync(lake, saved, { recursive: true });
  return () => {
    rmSync(lake, { recursive: true });
    cpSync(saved, lake, { recursive: true });
  };
}

/** Starts a command and waits until it is at work on the lake, which is when its engine makes a scratch folder. */
async function started({ project }, args) {
  const child = spawn(process.execPath, [CLI, ...args, '--project', project.root], { stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  const [exited, scratch] = [once(child, 'exit'), join(project.root, '.lakesmith/tmp')];
  const atWork = () => existsSync(scratch) && readdirSync(scratch).some((name) => name.includes(`-${child.pid}-`));
  while (child.exitCode === null && !atWork()) await sleep(2);
  return { child, exited };
}

test.each([
  ['run', ['run'], 8],
  ['maintain', MAINTAIN, 4],
])('%s may be killed at any moment', async (name, args, kills) => {
  const random = seeded();
  const scenario = await Scenario.create(random);
  if (name === 'maintain') await scenario.project.run();
  const [trial, restore] = [scenario.inPlace(), checkpoint(scenario)];
  const { exited: finished } = await started(scenario, args);
  const start = performance.now();
  expect(await finished).toEqual([0, null]);
  let span = performance.now() - start;

  for (let killed = 0; killed < kills; ) {
    const share = (killed + random.fraction()) / kills;
    await inCase(`killed ${Math.round(share * 100)}% of the way`, async () => {
      restore();
      const { child, exited } = await started(scenario, args);
      await sleep(share * span);
      child.kill('SIGKILL');
      const [code, signal] = await exited;
      expect(code ?? signal).toBeOneOf([0, 'SIGKILL']);
      if (signal) killed++;
      else span *= 0.8;
      await trial.expectWhole();
      await trial.expectRecovery();
    });
  }
  expect(scenario.project.cli('run')).toMatchObject({ status: 0, stderr: '' });
  const scratch = readdirSync(join(scenario.project.root, '.lakesmith/tmp'));
  expect(scratch.filter((folder) => !folder.includes(`-${process.pid}-`))).toEqual([]);
});

test('a file system that fills up stops a run, and maintenance makes room on it', async (context) => {
  const [random, root] = [seeded(), temporaryFolder()];
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'lakesmith-test', root]).status !== 0)
    context.skip('this user cannot mount a tmpfs; the test of a limit on file size stands in');
  onTestFinished(() => spawnSync('umount', ['--lazy', root]));
  const scenario = await Scenario.create(random, root);
  const [trial, restore, ballast] = [scenario.inPlace(), checkpoint(scenario), join(root, 'ballast')];
  const freeBlocks = () => statfsSync(root).bavail;
  const leave = (blocks) => writeFileSync(ballast, Buffer.alloc((freeBlocks() - blocks) * statfsSync(root).bsize));
  const empty = freeBlocks();
  await trial.run();
  const tooFew = Array.from({ length: empty - freeBlocks() }, (_, blocks) => blocks);

  for (const blocks of [0, ...random.sample(tooFew, 10)]) {
    await inCase(`${blocks} free blocks`, async () => {
      restore();
      leave(blocks);
      const said = await trial.run().then((run) => problemsOf(run) || run.warnings.join(), String);
      expect(said).toMatch(/Free some disk space/);
      rmSync(ballast);
      await trial.expectWhole();
      await trial.expectRecovery();
    });
  }

  restore();
  await trial.run();
  leave(0);
  const { status, stderr } = scenario.project.cli(...MAINTAIN);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: Compaction failed.*Free some disk space/)]);
  expect(freeBlocks()).toBeGreaterThan(0);
  await trial.maintainer()(RUTHLESS);
  await trial.expectRecovery();
});

test('a limit on file size cuts a write short, and stops a run', async () => {
  const random = seeded();
  const scenario = await Scenario.create(random);
  const [trial, restore] = [scenario.inPlace(), checkpoint(scenario)];
  for (const blocks of [0, 1 + random.below(6)]) {
    await inCase(`${blocks} blocks of 512 bytes`, async () => {
      restore();
      const command = [process.execPath, CLI, 'run', '--project', scenario.project.root];
      const { status, stderr } = spawnSync('sh', ['-c', `ulimit -f ${blocks}; exec "$@"`, 'sh', ...command]);
      expect([status, String(stderr)]).toEqual([1, expect.stringMatching(/^error: .*file too large/im)]);
      await trial.expectWhole();
      await trial.expectRecovery();
    });
  }
});
