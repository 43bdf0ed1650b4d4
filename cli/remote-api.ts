import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapLimited } from '../lib/concurrency.ts';
import { Fault, isFault, messageOf } from '../lib/errors.ts';
import type { JobStatus } from '../lib/jobs/status.ts';
import { type FetchRequest, fetchOnce, isBusy, unreachable } from '../lib/net/fetch.ts';
import { backoff, Stalled, withRetries } from '../lib/net/retry.ts';
import { checkKey } from '../lib/store/store.ts';
import { progressBar } from './progress.ts';

export interface ApiRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  signal?: AbortSignal;
}

/** The API answers within 30 seconds, but a large request may be slow to send. */
const LONGEST_SILENCE_MS = 300_000;
const MOST_FAILED_POLLS = 5;
const LONGEST_POLL_MS = 3000;

function apiUrl(baseUrl: string, path: string): URL {
  const text = baseUrl.replace(/\/+$/, '') + path;
  if (/^https?:\/\//i.test(baseUrl) && URL.canParse(text)) return new URL(text);
  throw new Fault('bad-request', `${baseUrl} is not an address. Write one such as http://127.0.0.1:8001.`);
}

/** Gives up on a server that does not begin to answer. The body may then take as long as it needs. */
function send(url: URL, request: FetchRequest): Promise<Response> {
  const once = {
    attempts: 1,
    shouldRetry: () => false,
    stallMs: () => LONGEST_SILENCE_MS,
    signal: request.signal,
  };
  return withRetries(once, ({ signal }) => fetchOnce(url, { ...request, signal })).catch((error) => {
    throw error instanceof Stalled ? unreachable(url, error) : error;
  });
}

function regionOf(url: URL): string {
  const region =
    /\.execute-api\.([\w-]+)\.amazonaws\.com/.exec(url.hostname)?.[1] ??
    process.env.AWS_REGION ??
    process.env.AWS_DEFAULT_REGION;
  if (region) return region;
  throw new Fault('bad-request', `${url.host} needs a signed request. Set AWS_REGION to its region.`);
}

/**
 * Calls a local or deployed API, with RASTERDRILL_TOKEN if it is set. Only when API Gateway refuses is the
 * request signed, so that open routes need no AWS account. A 303 is followed, without credentials.
 */
export async function callApi(baseUrl: string, path: string, init: ApiRequest = {}): Promise<Response> {
  const url = apiUrl(baseUrl, path);
  // A signature covers a space as %20, and not every checker reads + as one.
  url.search = url.search.replaceAll('+', '%20');
  const { body, signal, method = body === undefined ? 'GET' : 'POST' } = init;
  const headers = { ...(body !== undefined && { 'content-type': 'application/json' }), ...init.headers };
  const attempt = (all: Record<string, string>): Promise<Response> =>
    send(url, { method, headers: all, body, signal, redirect: 'manual' });
  const token = process.env.RASTERDRILL_TOKEN;
  let response = await attempt(token ? { ...headers, authorization: `Bearer ${token}` } : headers);
  if (response.status === 403 && response.headers.has('apigw-requestid') && !isProblem(response)) {
    await response.body?.cancel();
    const { signedHeaders } = await import('../lib/aws/sign.ts');
    response = await attempt(await signedHeaders(url, { method, headers, body }, regionOf(url)));
  }
  const location = response.status === 303 && response.headers.get('location');
  if (!location) return response;
  await response.body?.cancel();
  const parked = await send(new URL(location, url), { signal });
  // The bucket knows nothing of the answer's warnings.
  const ours = [...response.headers].filter(([name]) => name.startsWith('x-rasterdrill-'));
  return new Response(parked.body, { status: parked.status, headers: [...parked.headers, ...ours] });
}

function isProblem(response: Response): boolean {
  return response.headers.get('content-type')?.startsWith('application/problem+json') ?? false;
}

/** The response if it is a success; otherwise a fault with the server's own words. */
export async function successful(response: Response): Promise<Response> {
  if (response.ok) return response;
  const { detail, message } = (await response.json().catch(() => undefined)) ?? {};
  const code = isBusy(response.status) ? 'unavailable' : 'bad-request';
  throw new Fault(
    code,
    detail ?? `The server answered ${response.status} ${message ?? response.statusText}.`,
  );
}

async function pollJob(baseUrl: string, { id, url }: JobStatus): Promise<JobStatus> {
  const policy = {
    attempts: MOST_FAILED_POLLS,
    pauseMs: backoff(200, LONGEST_POLL_MS),
    shouldRetry: (error: unknown) => isFault(error, 'unavailable'),
  };
  try {
    return await withRetries(policy, async () =>
      (await successful(await callApi(baseUrl, `/jobs/${id}`))).json(),
    );
  } catch (error) {
    throw new Fault('unavailable', `${messageOf(error)} The job may still be running: see ${url}.`);
  }
}

async function waitFor(baseUrl: string, submitted: JobStatus): Promise<JobStatus> {
  const bar = progressBar(`${submitted.type} job`);
  let job = submitted;
  try {
    for (let pause = 100; job.state === 'queued' || job.state === 'running'; pause *= 1.5) {
      await sleep(Math.min(pause, LONGEST_POLL_MS));
      job = await pollJob(baseUrl, job);
      if (job.progress.total) bar.update(job.progress.done, job.progress.total);
    }
    return job;
  } finally {
    bar.end();
  }
}

async function saveFile(baseUrl: string, id: string, name: string, folder: string): Promise<void> {
  const path = join(folder, name);
  // Unlike the links in the job's status, this route cannot expire during a long download.
  const route = `/jobs/${id}/files/${name.split('/').map(encodeURIComponent).join('/')}`;
  const { body } = await successful(await callApi(baseUrl, route));
  await mkdir(dirname(path), { recursive: true });
  await pipeline(body ? Readable.fromWeb(body as ReadableStream) : [], createWriteStream(path));
}

/** A Zarr store replaces an older one whole, and only once it has all come: a chunk left behind would read as data. */
async function saveResults(baseUrl: string, id: string, names: string[], folder: string): Promise<string[]> {
  await mkdir(folder, { recursive: true });
  const drafts = await mkdtemp(join(folder, '.part-'));
  try {
    await mapLimited(names, 4, (name) => saveFile(baseUrl, id, name, drafts));
    const results = new Set(names.map((name) => name.replace(/^([^/]+\.zarr)\/.*/, '$1')));
    return await mapLimited(results, 1, async (name) => {
      const path = join(folder, name);
      await mkdir(dirname(path), { recursive: true });
      if (name.endsWith('.zarr')) await rm(path, { recursive: true, force: true });
      await rename(join(drafts, name), path);
      return path;
    });
  } finally {
    await rm(drafts, { recursive: true, force: true });
  }
}

/** Submits a job, shows its progress and waits. With `outFolder`, `paths` are its files and Zarr stores, fetched there. */
export async function runRemoteJob(
  baseUrl: string,
  type: string,
  parameters: object,
  outFolder?: string,
): Promise<JobStatus & { paths: string[] }> {
  if (outFolder?.includes('://'))
    throw new Fault(
      'bad-request',
      `With --url, results are fetched to a local folder, and ${outFolder} is none.`,
    );
  const submitted = await callApi(baseUrl, '/jobs', { body: JSON.stringify({ ...parameters, type }) });
  const job = await waitFor(baseUrl, await (await successful(submitted)).json());
  if (job.state === 'failed') throw new Fault('bad-request', `The ${type} job failed. ${job.cause}`);
  if (outFolder === undefined) return { ...job, paths: [] };
  // The names come from the server, and must not lead out of the folder.
  const names = (job.files ?? []).map(({ name }) => checkKey(name));
  return { ...job, paths: await saveResults(baseUrl, job.id, names, outFolder) };
}
