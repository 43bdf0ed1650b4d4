// The server's background process: it watches for files, ingests them, runs jobs and cleans up.
import { constants, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { inPlacePrefixes, inPlaceSourceKey } from '../../lib/catalog/in-place/keys.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../../lib/catalog/keys.ts';
import { isFault } from '../../lib/errors.ts';
import { createIngestHandler, objectEvent } from '../../lib/ingest/uploads/handler.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { expireResults } from '../../lib/jobs/expiry.ts';
import { runJobLocally, unfinishedLocalJobs } from '../../lib/jobs/run-locally.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { openServices, type Services } from '../../lib/services.ts';
import type { Settings } from '../../lib/settings.ts';
import type { WorkerMessage } from './background.ts';
import { watchFiles } from './watch.ts';
import { WorkQueue } from './work-queue.ts';

const MAINTAIN_EVERY_MS = 60_000;
/** On a large store, maintenance runs less often, to take no more than a twentieth of the time. */
const PAUSE_PER_MAINTENANCE = 20;
const GRACE_MS = 4000;

const stop = new AbortController();
const { signal } = stop;

function report(subject: string): (error: unknown) => void {
  let previous: string | undefined;
  return (error) => {
    // An unreadable folder would otherwise be reported at every scan.
    if (signal.aborted || String(error) === previous) return;
    previous = String(error);
    console.error(`${subject}:`, isFault(error) ? error.message : error);
  };
}

async function maintainForEver(services: Services, jobs: WorkQueue): Promise<void> {
  const onError = report('Maintenance failed');
  while (!signal.aborted) {
    const started = performance.now();
    // A job whose first step could not even record its failure, as on a full disk, would otherwise wait for ever.
    for (const id of (await unfinishedLocalJobs(services.stores.own, 'queued').catch(onError)) ?? [])
      jobs.add(id);
    await maintain(services, signal).catch(onError);
    await expireResults(services.stores.own).catch(onError);
    const pause = Math.max(MAINTAIN_EVERY_MS, (performance.now() - started) * PAUSE_PER_MAINTENANCE);
    await sleep(pause, undefined, { signal }).catch(() => undefined);
  }
}

async function begin(settings: Settings): Promise<{ files: WorkQueue; jobs: WorkQueue }> {
  const services: Services = await openServices(settings, {
    queueIngest: async (key) => files.add(key),
    submitJob: (type, parameters) =>
      submitJob(services, { type, parameters, runner: 'local' }, async (id) => jobs.add(id)),
  });
  const ingest = createIngestHandler(services);
  const files: WorkQueue = new WorkQueue(async (key) => {
    const onError = report(`Could not ingest ${JSON.stringify(key)}`);
    const outcome = await ingest(objectEvent(services, key), signal).catch(onError);
    if (outcome) setTimeout(() => files.add(key), outcome.retryInMs);
  }, signal);
  const jobs: WorkQueue = new WorkQueue(async (id) => {
    const onError = report(`Job ${id} failed`);
    await runJobLocally(services, id, { signal, onError }).catch(onError);
  }, signal);

  for (const id of await unfinishedLocalJobs(services.stores.own).catch(() => [])) jobs.add(id);
  const watching = watchFiles(services.stores.data, {
    prefixes: [UPLOADS_PREFIX, ...inPlacePrefixes(settings.templates)],
    wanted: (key) =>
      key.startsWith(UPLOADS_PREFIX) ||
      (!key.startsWith(OWN_PREFIX) && inPlaceSourceKey(settings.templates, key) !== undefined),
    onWritten: (key, fresh) => files.add(key, fresh),
    onError: report('Could not look for new files'),
    signal,
  });
  void Promise.all([watching, maintainForEver(services, jobs)])
    .then(() => Promise.all([files.idle(), jobs.idle()]))
    .then(() => process.exit(0));
  return { files, jobs };
}

let queues: ReturnType<typeof begin> | undefined;
process.on('message', async (message: WorkerMessage) => {
  if ('settings' in message) queues = begin(message.settings);
  else if ('ingest' in message) (await queues)?.files.add(message.ingest, true);
  else (await queues)?.jobs.add(message.job);
});

// `disconnect` covers a server that was killed outright.
for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) {
  process.on(event, () => {
    stop.abort();
    setTimeout(() => process.exit(0), queues ? GRACE_MS : 0);
  });
}

try {
  // GDAL inherits this, so queries come first when cores are short.
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It was lower already.
}
