import { expect, onTestFinished, test } from 'vitest';
import { COMMAND, startConsole } from '../test/support/console.js';
import { lines } from '../test/support/project.js';
import { useDeployment } from './harness/use-deployment.js';
import { until } from './harness/wait.js';
import { customers, shop } from './shop.js';

const aws = useDeployment(shop());

async function consoleAs(policy) {
  const caller = {
    ...aws.stack.person(policy),
    arn: `arn:aws:sts::${aws.stack.account}:assumed-role/${policy}/someone`,
  };
  const env = { TMPDIR: aws.folder, ...aws.gateway.variablesFor(caller) };
  const ui = await startConsole(COMMAND, ['--project', aws.root, '--env', aws.env], { env });
  onTestFinished(ui.stop);
  return ui;
}

test("the console reads an environment within each person's policy, and acts as their IAM identity", async () => {
  const orders = Array.from({ length: 20 }, (_, index) => `${index + 1},ann,100`);
  await aws.deliver({
    ...customers('first', 'ann,Oslo'),
    'orders/first.csv': lines('order_id,customer_id,amount', ...orders),
  });
  const [proposer, approver, operator] = await Promise.all(
    ['Proposer', 'Approver', 'Operator'].map((policy) => consoleAs(policy)),
  );
  expect(await operator.call('open')).toMatchObject({ env: aws.env, runsHidden: false });
  for (const ui of [proposer, approver]) expect(await ui.call('open')).toMatchObject({ runsHidden: true });
  expect(aws.gateway.violations.splice(0)).toEqual(
    ['proposer', 'approver'].map((who) => expect.stringMatching(`^${who} may not dynamodb:Query on .*Runs`)),
  );
  expect(await approver.call('runs', { limit: 1 })).toMatch(/^409 .*policy for operators/);
  expect(await approver.call('pulse')).toMatchObject({ commit: 3 });

  const text = lines(
    'id: credit',
    'table: silver.orders',
    'where: order_id = 7',
    'set: { amount: 70 }',
    'reason: Credit',
  );
  expect(await proposer.call('propose', { text, as: 'bo' })).toMatch(/^400 .*you act as your IAM identity/);
  const shown = { id: 'credit', digest: (await proposer.call('propose', { text })).digest };
  await approver.call('preview', shown);
  expect(await approver.call('decide', { ...shown, action: 'approve' })).toMatchObject({
    proposer: `arn:aws:iam::${aws.stack.account}:role/Proposer`,
    approver: `arn:aws:iam::${aws.stack.account}:role/Approver`,
  });

  await operator.call('startRun');
  const seen = new Set();
  await until('the run to end', async () => {
    const { running, launch } = await operator.call('pulse');
    for (const { status } of running ? (await operator.call('run', { id: running })).steps : []) seen.add(status);
    return !launch.running;
  });
  expect([...seen]).toEqual(expect.arrayContaining(['waiting', 'running']));
  expect(await operator.call('overview')).toMatchObject({ problems: [], runs: [{ status: 'succeeded' }, {}] });
  expect(await proposer.call('overview')).toMatchObject({ problems: [], runs: [] });
  expect(await approver.call('adjustment', { id: 'credit' })).toMatchObject({ awaitsRun: false, behind: [] });
  const row = { table: 'gold.fact_orders', filters: [{ column: 'order_id', op: '=', value: '7' }], limit: 9 };
  expect((await proposer.call('rows', { ...row, offset: 0 })).rows.map(({ amount }) => Number(amount))).toEqual([70]);
  expect(await proposer.call('trace', { ...row, forward: false })).toMatchObject({
    adjustments: [{ id: 'credit' }],
    sources: expect.arrayContaining([expect.objectContaining({ file: 'orders/first.csv', line: 8 })]),
  });
});
