import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { Fault } from '../../lib/errors.ts';
import { expireResults } from '../../lib/jobs/expiry.ts';
import { jobKeys } from '../../lib/jobs/keys.ts';
import { readJob, updateJob } from '../../lib/jobs/record.ts';
import { jobKinds } from '../../lib/jobs/registry.ts';
import { noteCrash, runJobLocally, unfinishedLocalJobs } from '../../lib/jobs/run-locally.ts';
import { causeOf } from '../../lib/jobs/step-errors.ts';
import { createStepHandler } from '../../lib/jobs/steps.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { listObjects } from '../../lib/store/store.ts';
import { apiOf, testServices } from '../support/datasets.ts';
import { tempFolder } from '../support/tools.ts';

/** A service with a kind of job that squares 1…count, a number to a part. `before` can upset a part. */
function squaring({ before = (_n: number) => {}, store = new MemoryStore(), start = undefined } = {}) {
  const ran: number[] = [];
  const failures: string[] = [];
  jobKinds.set('squares', {
    load: async () => ({
      parameters: z.strictObject({ count: z.number(), source: z.string().optional() }),
      sources: ({ source }) => (source ? [source] : []),
      plan: async ({ count }) => Array.from({ length: count }, (_, index) => index + 1),
      async runPart(_, n) {
        ran.push(n);
        await before(n);
        return n * n;
      },
      async finish(_, squares, { services, prefix }) {
        await services.stores.own.write(`${prefix}out`, Buffer.from(squares.join()));
        return { files: [{ name: 'a b/100%.csv', key: `${prefix}out` }], notes: ['Squared.'] };
      },
      fail: async (_, cause) => void failures.push(cause),
    }),
  });
  const services = testServices(
    store,
    { RASTERDRILL_ALLOWED_SOURCES: 's3://open/maps' },
    {
      submitJob: (type, parameters) =>
        submitJob(services, { type, parameters, runner: 'local' }, start ?? (async () => {})),
    },
  );
  const api = apiOf(services);
  const submit = async (count: number) =>
    (await (await api('/jobs', { body: { type: 'squares', count } })).json()).id as string;
  const status = async (id: string) => (await api(`/jobs/${id}`)).json();
  return { services, api, submit, status, ran, failures, step: createStepHandler(services) };
}

test('a job goes from queued through its parts to a file, with results in the order of the parts', async () => {
  const { api, status, step, services } = squaring({ store: new FolderStore(tempFolder()) });
  const response = await api('/jobs', { body: { type: 'squares', count: 70 } });
  const { id, ...accepted } = await response.json();
  expect(response.status).toBe(202);
  expect(response.headers.get('location')).toBe(`http://localhost/jobs/${id}`);
  expect(accepted).toMatchObject({ type: 'squares', state: 'queued', progress: { done: 0, total: null } });

  expect(await step({ step: 'plan', id })).toEqual({ parts: 70 });
  for (const part of [69, 32, 0]) await step({ step: 'part', id, part });
  expect(await status(id)).toMatchObject({ state: 'running', progress: { done: 3, total: 70 } });

  await runJobLocally(services, id);
  const done = await status(id);
  expect(done).toMatchObject({ state: 'done', progress: { done: 70, total: 70 }, notes: ['Squared.'] });
  const file = await api(new URL(done.files[0].url).pathname);
  expect(await file.text()).toBe(Array.from({ length: 70 }, (_, index) => (index + 1) ** 2).join());
  expect((await api(`/jobs/${id}/files/..%2Fjob.json`)).status).toBe(404);
});

test('repeated and late steps change nothing', async () => {
  const { submit, status, step, services, ran, failures } = squaring();
  const id = await submit(2);
  await step({ step: 'plan', id });
  await step({ step: 'part', id, part: 0 });
  await runJobLocally(services, id);
  const done = await status(id);
  await runJobLocally(services, id);
  expect(await step({ step: 'fail', id, error: { Error: 'ABORTED' } })).toEqual({});
  expect(await status(id)).toEqual({ ...done, state: 'done' });
  expect({ ran, failures }).toEqual({ ran: [1, 2], failures: [] });
});

test('a job cannot finish with a part missing', async () => {
  const { submit, step } = squaring();
  const id = await submit(2);
  await step({ step: 'plan', id });
  await step({ step: 'part', id, part: 1 });
  await expect(step({ step: 'finish', id })).rejects.toThrow(/done\/0.json is missing/);
});

test('a job with no parts finishes, and one with too many is refused', async () => {
  const { submit, status, services } = squaring();
  const [none, many] = [await submit(0), await submit(50_001)];
  for (const id of [none, many]) await runJobLocally(services, id);
  expect((await status(none)).state).toBe('done');
  expect((await status(many)).cause).toMatch(/50001 parts, and the limit is 50000/);
});

describe('a part that throws', () => {
  async function outcome(errors: Error[]) {
    const job = squaring({ before: () => (errors.length ? Promise.reject(errors.shift()) : undefined) });
    const id = await job.submit(1);
    await runJobLocally(job.services, id);
    return { ...(await job.status(id)), attempts: job.ran.length, failures: job.failures };
  }

  test('is tried again after a passing fault', async () => {
    expect(await outcome([new Fault('unavailable', 'S3 is busy.')])).toMatchObject({
      state: 'done',
      attempts: 2,
    });
  });

  test('fails the job at once, with the cause, for a bad file', async () => {
    const cause = 'a.tif is cut short.';
    expect(await outcome([new Fault('bad-file', cause)])).toMatchObject({
      state: 'failed',
      cause,
      attempts: 1,
      failures: [cause],
    });
  });

  test('does not show the words of a bug', async () => {
    const { id, state, cause, attempts } = await outcome(Array(3).fill(new Error('ENOENT /var/task/secret')));
    expect({ state, attempts }).toEqual({ state: 'failed', attempts: 3 });
    expect(cause).toBe(`Something went wrong on the server. Its log has the cause, under job ${id}.`);
  });
});

test.each([
  [
    { Error: 'Sandbox.Timedout', Cause: '{"errorMessage":"Task timed out after 900.00 seconds"}' },
    /out of time/,
  ],
  [{ Error: 'TIMED_OUT' }, /out of time/],
  [{ Error: 'Runtime.OutOfMemory', Cause: '{}' }, /out of memory/],
  [{ Error: 'Runtime.ExitError', Cause: 'Runtime exited with error: signal: killed' }, /out of memory/],
  [
    { Error: 'States.ItemReaderFailed', Cause: 'arn:aws:iam::1:role/x' },
    /^[^:]*\(States.ItemReaderFailed\)[^:]*$/,
  ],
])("AWS's error %j is put in our words", (error, words) => {
  expect(causeOf(error)).toMatch(words);
});

test('a stopped server leaves its job to be resumed, without the parts that were done', async () => {
  const stop = new AbortController();
  const { submit, status, services, ran } = squaring({ before: (n) => n === 4 && stop.abort() });
  const id = await submit(9);
  await submitJob(services, { type: 'squares', parameters: { count: 1 }, runner: 'aws' }, async () => {});
  await runJobLocally(services, id, { signal: stop.signal });
  expect((await status(id)).state).toBe('running');
  expect(await unfinishedLocalJobs(services.stores.own)).toEqual([id]);

  await runJobLocally(services, id);
  expect(ran.toSorted()).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect(await unfinishedLocalJobs(services.stores.own)).toEqual([]);
});

test('a queued job is found again, even beside a damaged record', async () => {
  const { submit, services } = squaring({});
  const [damaged, id] = [await submit(1), await submit(1)];
  await services.stores.own.write(jobKeys(damaged).record, Buffer.from('{}'));
  expect(await unfinishedLocalJobs(services.stores.own)).toEqual([id]);
});

test.each([
  ['not json', 400, /not JSON/],
  ['[]', 400, /JSON object/],
  [{}, 400, /no "type".*series, mosaic/],
  [{ type: 'constructor' }, 400, /no job type "constructor"/],
  [{ type: 'ingest' }, 400, /no job type "ingest"/],
  [{ type: 'squares', count: 'x' }, 400, /count: .*expected number/],
  [{ type: 'squares', count: 1, source: 's3://open/maps-private/a' }, 403, /RASTERDRILL_ALLOWED_SOURCES/],
  [{ type: 'squares', count: 1, source: '/etc' }, 403, /RASTERDRILL_ALLOWED_SOURCES/],
])('the job %j is refused and leaves nothing', async (body, status, detail) => {
  const { api, services } = squaring();
  const response = await api('/jobs', { body });
  expect(await response.json()).toMatchObject({ status, detail: expect.stringMatching(detail) });
  expect(await listObjects(services.stores.own, '')).toEqual([]);
});

test('a job fails at the third crash of the local worker', async () => {
  const { submit, status, services } = squaring();
  const id = await submit(1);
  const crashes = new Map();
  const states = [];
  for (let crash = 0; crash < 4; crash++) {
    await noteCrash(services, crashes);
    states.push((await status(id)).state);
  }
  expect(states).toEqual(['queued', 'queued', 'failed', 'failed']);
  expect((await status(id)).cause).toMatch(/died 3 times/);
});

test('an allowed source is accepted, and checked again when the job runs', async () => {
  const { api, services, status } = squaring();
  const { id } = await (
    await api('/jobs', { body: { type: 'squares', count: 1, source: 's3://open/maps/a' } })
  ).json();
  await runJobLocally(testServices(services.stores.own), id);
  expect(await status(id)).toMatchObject({
    state: 'failed',
    cause: expect.stringMatching(/s3:\/\/open\/maps\/a is not/),
  });
});

test('a job that could not be started does not stay queued', async () => {
  let id: string;
  const { api, services } = squaring({
    start: async (started) => {
      id = started;
      throw new Fault('unavailable', 'Step Functions is busy.');
    },
  });
  expect((await api('/jobs', { body: { type: 'squares', count: 1 } })).status).toBe(503);
  expect((await readJob(services.stores.own, id)).state).toBe('failed');
});

test('answers expire after a day and jobs after seven, and nothing else does', async () => {
  const { submit, api, services } = squaring();
  const { own } = services.stores;
  const id = await submit(1);
  const kept = ['_rasterdrill/datasets/a/manifest.json', 'uploads/a/b.nc'];
  for (const key of [...kept, '_rasterdrill/results/x.csv']) await own.write(key, Buffer.from('x'));
  const keysAfter = async (days: number) => {
    await expireResults(own, Date.now() + days * 86_400_000);
    return (await listObjects(own, '')).map(({ key }) => key);
  };
  expect(await keysAfter(0.9)).toHaveLength(4);
  expect(await keysAfter(6.9)).toEqual([kept[0], `_rasterdrill/jobs/${id}/job.json`, kept[1]]);
  expect(await keysAfter(7.1)).toEqual(kept);
  expect((await (await api(`/jobs/${id}`)).json()).detail).toMatch(/kept for 7 days/);
});

test('a job fails, and does not stay queued, where no temporary folder can be made', async () => {
  const { submit, status, services } = squaring();
  const id = await submit(1);
  vi.stubEnv('TMPDIR', join(tempFolder(), 'absent'));
  onTestFinished(() => void vi.unstubAllEnvs());
  await runJobLocally(services, id);
  expect(await status(id)).toMatchObject({ state: 'failed', cause: expect.stringContaining('TMPDIR') });
});

test("a job that release 1 planned is planned again, without that release's results", async () => {
  const { submit, services, step, ran } = squaring();
  const id = await submit(2);
  const { own } = services.stores;
  await updateJob(own, id, { state: 'running', parts: 2 });
  await own.write(`${jobKeys(id).done}0.json`, Buffer.from('{"result":"of another shape"}'));
  await expect(step({ step: 'part', id, part: 1 })).rejects.toThrow('upgraded');
  await runJobLocally(services, id);
  expect([ran, (await own.read(`${jobKeys(id).work}out`)).bytes]).toEqual([
    [1, 2],
    new TextEncoder().encode('1,4'),
  ]);
});
