import { readOutcomes, reportsOf } from '../aws/task-outcome.js';
import { mapLimited } from '../collections.js';
import type { Lake } from '../lake/lake.js';
import type { StoredObject } from '../lake/object-store.js';
import type { RunRecord, StepReport } from '../lake/run-record.js';
import { Table } from '../lake/table.js';
import { idleReport, readySteps } from '../runner/reports.js';
import { ATTEMPTS, findResult, nodeOf, planKey, type RunPlan, resultKey, workFolder } from '../runner/run-plan.js';

export interface TimedStep extends Omit<StepReport, 'status'> {
  /** `running` is any step whose inputs are ready: the lake does not say whether it has its turn yet. */
  readonly status: StepReport['status'] | 'running' | 'waiting';
  /** Milliseconds from the run's start to the step's end. Undefined where the lake does not tell. */
  readonly endedAfter?: number | undefined;
}

/** What the newest attempt of a run has stored so far. Steps do this wherever they run, so any process can watch. */
export async function workOf(
  lake: Lake,
  runId: string,
): Promise<{ planId: string; objects: StoredObject[] } | undefined> {
  const attempts = Array.from({ length: ATTEMPTS }, (_, index) => `${runId}.${index + 1}`);
  const listed = await Promise.all(
    attempts.map(async (planId) => ({ planId, objects: await lake.store.list(workFolder(planId)) })),
  );
  return listed.findLast(({ planId, objects }) => objects.some(({ key }) => key === planKey(planId)));
}

/** The steps of a run that has not ended. Empty while it plans, and for a moment as it clears up. */
export async function liveSteps(lake: Lake, run: RunRecord): Promise<TimedStep[]> {
  const work = await workOf(lake, run.id);
  const stored = work && (await lake.store.get(planKey(work.planId)));
  if (!work || !stored) return [];
  const plan = JSON.parse(stored.toString()) as RunPlan;
  const times = new Map(work.objects.map(({ key, modified }) => [key, modified - Date.parse(run.startedAt)]));
  const endOf = (id: string): number | undefined => times.get(resultKey(plan.id, id));
  // Only a deployed run stores its failures as it goes. They are removed as it ends, perhaps while being read.
  const reports = reportsOf(plan, await readOutcomes(lake, plan).catch(() => new Map()));
  await mapLimited(plan.steps, 16, async (id) => {
    const result = endOf(id) === undefined || reports.has(id) ? undefined : await findResult(lake, plan, id);
    if (result) reports.set(id, result.report);
  });
  const ready = readySteps(plan, reports);
  return plan.steps.map((id): TimedStep => {
    const report = reports.get(id);
    if (report) return { ...report, endedAfter: endOf(id) };
    return {
      ...idleReport(nodeOf(plan, id), 'blocked', plan.start),
      status: ready.includes(id) ? 'running' : 'waiting',
    };
  });
}

/** A run's record says how long each step took. When it ended is when it last wrote one of its tables. */
export async function endedSteps(lake: Lake, run: RunRecord): Promise<TimedStep[]> {
  const commit = run.commit ? await lake.catalog.commit(run.commit) : undefined;
  const [start, end] = [Date.parse(run.startedAt), Date.parse(run.finishedAt ?? '')];
  return mapLimited(run.steps, 8, async (report) => {
    const outputs = report.status === 'updated' ? Object.keys(commit?.steps[report.step]?.outputs ?? {}) : [];
    const tables = await Promise.all(outputs.map((name) => Table.open(lake, name, commit?.tables[name])));
    const times = tables.map(({ metadata }) => metadata['last-updated-ms']).filter((at) => at >= start && at <= end);
    return { ...report, endedAfter: times.length > 0 ? Math.max(...times) - start : undefined };
  });
}
