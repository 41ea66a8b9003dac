import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { problemsOf } from '../../test/support/project.js';
import { ADAPTERS } from './adapters.js';
import { callsOf } from './intercept.js';
import { GRACEFUL, RUTHLESS, Scenario } from './scenario.js';
import { inCase, seeded } from './seed.js';

async function run(trial, around) {
  const record = await trial.run(around);
  expect([problemsOf(record), record.warnings]).toEqual(['', []]);
}

async function query(trial, around) {
  expect([trial.scenario.before, trial.scenario.after]).toContainEqual(await trial.gold(around));
}

const maintain = (policy) => (trial, around) => trial.maintainer(around)(policy);

const inTurn =
  (...actors) =>
  async (trial) => {
    for (const act of actors) await act(trial);
  };

describe.each(ADAPTERS.map((adapters) => [adapters.name, adapters]))('on %s adapters', (_, adapters) => {
  test.each([
    ['a run waits for another run and maintenance', run, inTurn(run, maintain(RUTHLESS))],
    ['a run waits for maintenance', run, maintain(RUTHLESS)],
    ['maintenance waits for a run', maintain(RUTHLESS), run],
    ['maintenance waits for a run and more maintenance', maintain(GRACEFUL), inTurn(run, maintain(GRACEFUL))],
    ['a query waits for a run and maintenance', query, inTurn(run, maintain(GRACEFUL), maintain(GRACEFUL))],
  ])('at any call %s', async (_name, first, meanwhile) => {
    const random = seeded();
    const scenario = await Scenario.create(random);
    const calls = await callsOf(async (around) => first(await scenario.trial(adapters), around));
    for (const held of random.sample(calls, adapters.share({ local: 4, emulated: 1 }))) {
      await inCase(`held before ${held}`, async () => {
        const trial = await scenario.trial(adapters);
        const interruptions = [];
        await first(trial, async (name, call) => {
          if (name === held) interruptions.push(await meanwhile(trial).then(() => 'done', String));
          return call();
        });
        expect(interruptions).toEqual(['done']);
        await trial.expectWhole();
        await trial.expectRecovery();
      });
    }
  });

  test('three runs, maintenance and queries go on at once', async () => {
    const random = seeded();
    const trial = await (await Scenario.create(random)).trial(adapters);
    const slowly = (_name, call) => sleep(random.below(8)).then(call);
    let running = true;
    const repeat = async (act) => {
      while (running) await act(trial, slowly);
    };
    const runs = Promise.all([1, 2, 3].map(() => run(trial, slowly))).finally(() => {
      running = false;
    });
    await Promise.all([runs, repeat(maintain(GRACEFUL)), repeat(query)]);
    await trial.expectWhole();
    await trial.expectSameAsCleanBuild();
  });
});
