import { forEachLimited, mapLimited } from '../concurrency.ts';
import { Fault } from '../errors.ts';
import { withScratch } from '../scratch.ts';
import type { Services } from '../services.ts';
import { readJson, writeJson } from '../store/json.ts';
import { listObjects, type Store } from '../store/store.ts';
import { jobKeys } from './keys.ts';
import type { JobContext } from './kind.ts';
import { hasEnded, type JobRecord, readJob, updateJob } from './record.ts';
import { type CaughtError, causeOf, stepError } from './step-errors.ts';
import { admit } from './submit.ts';

/** Parameters, parts and results stay in the store, as a state machine carries at most 256 KB. */
export type StepEvent =
  | { step: 'plan'; id: string }
  | { step: 'part'; id: string; part: number }
  | { step: 'finish'; id: string }
  | { step: 'fail'; id: string; error: CaughtError };

export interface StepResult {
  /** From `plan`: how many parts there are to run. */
  parts?: number;
  /** From `fail`, unless the job had already ended. */
  failed?: true;
}

export type StepHandler = (event: StepEvent, signal?: AbortSignal) => Promise<StepResult>;

/** The Map gathers `{},` from each part, and that too must fit in 256 KB. */
const MOST_PARTS = 50_000;
/** Goes up when a release changes what parts or results hold. A job with an older plan is planned again. */
const PLAN_VERSION = 2;
const PARTS_PER_PAGE = 32;
const STORE_CONCURRENCY = 32;

async function readStored<T>(own: Store, key: string): Promise<T> {
  const stored = await readJson(own, key);
  if (!stored) throw new Fault('damaged', `The job's object ${key} is missing.`);
  return stored.value as T;
}

async function plan(job: JobRecord, context: JobContext): Promise<number> {
  if (job.parts !== undefined && job.planVersion === PLAN_VERSION) return job.parts;
  const { own } = context.services.stores;
  const keys = jobKeys(job.id);
  await updateJob(own, job.id, { state: 'running' });
  if (job.parts !== undefined)
    await forEachLimited(await listObjects(own, keys.done), STORE_CONCURRENCY, ({ key }) => own.delete(key));
  const { kind, parameters } = await admit(context.services, job);
  const parts = await kind.plan(parameters, context);
  if (parts.length > MOST_PARTS) {
    const excess = `The job has ${parts.length} parts, and the limit is ${MOST_PARTS}.`;
    throw new Fault('too-large', `${excess} Split it into several jobs, by time or by area.`);
  }
  const pages = Array(Math.ceil(parts.length / PARTS_PER_PAGE)).keys();
  await forEachLimited(pages, STORE_CONCURRENCY, async (page) => {
    const first = page * PARTS_PER_PAGE;
    await writeJson(own, `${keys.plan}${page}.json`, parts.slice(first, first + PARTS_PER_PAGE));
  });
  await writeJson(
    own,
    keys.items,
    parts.map((_, part) => ({ part })),
  );
  await updateJob(own, job.id, { parts: parts.length, planVersion: PLAN_VERSION });
  return parts.length;
}

async function runPart(job: JobRecord, index: number, context: JobContext): Promise<void> {
  const { own } = context.services.stores;
  const keys = jobKeys(job.id);
  const doneKey = `${keys.done}${index}.json`;
  if (await own.stat(doneKey)) return;
  const { kind, parameters } = await admit(context.services, job);
  const page = await readStored<unknown[]>(own, `${keys.plan}${Math.floor(index / PARTS_PER_PAGE)}.json`);
  const result = await kind.runPart(parameters, page[index % PARTS_PER_PAGE], context);
  await writeJson(own, doneKey, { result });
}

async function finish(job: JobRecord, context: JobContext): Promise<void> {
  const { own } = context.services.stores;
  const { kind, parameters } = await admit(context.services, job);
  const results = await mapLimited(Array(job.parts ?? 0).keys(), STORE_CONCURRENCY, async (index) => {
    return (await readStored<{ result: unknown }>(own, `${jobKeys(job.id).done}${index}.json`)).result;
  });
  const { files, dataset, notes, warnings } = await kind.finish(parameters, results, context);
  await updateJob(own, job.id, {
    state: 'done',
    files,
    dataset,
    notes,
    ...(warnings?.length && { warnings }),
  });
}

async function fail(job: JobRecord, cause: string, context: Omit<JobContext, 'scratch'>): Promise<void> {
  // A job may be failing because it is no longer admitted.
  const admitted = await admit(context.services, job).catch(() => undefined);
  try {
    await admitted?.kind.fail?.(admitted.parameters, cause, context);
  } finally {
    await updateJob(context.services.stores.own, job.id, { state: 'failed', cause });
  }
}

/** Runs one step of a job, for Step Functions or for the local loop. Any step may be repeated. */
export function createStepHandler(services: Services): StepHandler {
  return async (event, signal) => {
    const { id } = event;
    try {
      const job = await readJob(services.stores.own, id);
      if (hasEnded(job)) return event.step === 'plan' ? { parts: 0 } : {};
      const workspace = { store: services.stores.own, prefix: jobKeys(id).work };
      const context = { services, id, prefix: workspace.prefix, workspace, signal };
      // Failing needs no scratch folder, as the lack of one may be the very cause.
      if (event.step === 'fail') {
        await fail(job, causeOf(event.error), context);
        return { failed: true };
      }
      if (event.step !== 'plan' && job.planVersion !== PLAN_VERSION)
        throw new Fault('bad-request', 'The service was upgraded while the job ran. Submit it again.');
      return await withScratch<StepResult>(async (scratch) => {
        const full = { ...context, scratch };
        if (event.step === 'plan') return { parts: await plan(job, full) };
        await (event.step === 'part' ? runPart(job, event.part, full) : finish(job, full));
        return {};
      });
    } catch (error) {
      throw stepError(signal?.aborted ? signal.reason : error, id);
    }
  };
}
