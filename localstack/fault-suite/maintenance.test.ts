import { describe, expect, test } from 'vitest';
import { DAY } from '../../lib/lake/retention.js';
import { ADAPTERS, storedKeys } from './adapters.js';
import { callsOf, failing, faultsAt, INJECTED } from './intercept.js';
import { GRACEFUL, RUTHLESS, Scenario } from './scenario.js';
import { inCase, seeded } from './seed.js';

const later = { now: () => Date.now() + 3 * DAY };

/** One pass compacts, expires and gives notice. A later one deletes. */
async function maintainTwice(trial, around) {
  const clock = { now: Date.now };
  const watched = trial.maintainer(around, clock);
  await watched(GRACEFUL);
  clock.now = later.now;
  await watched(GRACEFUL);
}

describe.each(ADAPTERS.map((adapters) => [adapters.name, adapters]))('on %s adapters', (_, adapters) => {
  test('maintenance may fail before or after any call', async () => {
    const random = seeded();
    const scenario = await Scenario.create(random);
    await scenario.project.run();
    let trial = await scenario.trial(adapters);
    const untouched = await trial.state();
    const calls = await callsOf((around) => maintainTwice(trial, around));
    await trial.maintainer(undefined, later)(RUTHLESS);
    const tidyKeys = await storedKeys(trial.runtime().lake.store);
    expect(tidyKeys.filter((key) => key.startsWith('bronze/visits/data/'))).toHaveLength(1);

    const recovered = new Set([untouched]);
    let spoilt = true;
    for (const planned of random.sample(faultsAt(calls, random), adapters.share({ emulated: 4 }))) {
      await inCase(JSON.stringify(planned), async () => {
        if (spoilt) trial = await scenario.trial(adapters);
        const fault = failing(planned);
        const said = await maintainTwice(trial, fault.around).then(() => '', String);
        expect(fault.struck).toBe(true);
        if (planned.call.startsWith('catalog.append') && planned.when === 'after' && !planned.outage)
          expect(said).toBe('');
        else expect(said).toContain(INJECTED);

        const state = await trial.state();
        spoilt = state !== untouched;
        if (recovered.has(state)) return;
        recovered.add(state);
        await trial.expectWhole();
        await trial.maintainer(undefined, later)(RUTHLESS);
        expect(await storedKeys(trial.runtime().lake.store), 'nothing is left behind').toHaveLength(tidyKeys.length);
        await trial.expectRecovery();
      });
    }
  });
});
