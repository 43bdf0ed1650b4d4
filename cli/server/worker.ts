// The server's background process: it watches for files, ingests them, runs jobs and cleans up.
import { constants, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { inPlacePrefixes, inPlaceSourceKey } from '../../lib/catalog/in-place/keys.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../../lib/catalog/keys.ts';
import { isFault } from '../../lib/errors.ts';
import { maintain } from '../../lib/ingest/uploads/maintenance.ts';
import { onObjectsWritten } from '../../lib/ingest/uploads/on-object.ts';
import { expireResults } from '../../lib/jobs/expiry.ts';
import { runJobLocally, unfinishedLocalJobs } from '../../lib/jobs/run-locally.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { type Background, openServices, type Services } from '../../lib/services.ts';
import { openStore } from '../../lib/store/open.ts';
import type { Store } from '../../lib/store/store.ts';
import type { WorkerMessage, WorkerSetup } from './background.ts';
import { LooseDatasets } from './loose/datasets.ts';
import { withLinkedFiles } from './loose/store.ts';
import { terminalObserver } from './terminal.ts';
import { watchFiles } from './watch.ts';
import { WorkQueue } from './work-queue.ts';

const MAINTAIN_EVERY_MS = 60_000;
const LOOK_AT_LOOSE_FILES_MS = 1000;
/** On a large store a chore runs less often, to take no more than a twentieth of the time. */
const PAUSE_PER_CHORE = 20;
const KEYS_PER_BATCH = 512;
/** Stands in the queue of keys for a look at the loose files, which must not run beside an ingest. */
const LOOSE_FILES = '';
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

/** Each chore has a loop of its own, so that a long merge does not hold up a job or a new file. */
async function repeat(subject: string, everyMs: number, chore: () => Promise<unknown>): Promise<void> {
  const onError = report(subject);
  while (!signal.aborted) {
    const started = performance.now();
    await chore().catch(onError);
    const pause = Math.max(everyMs, (performance.now() - started) * PAUSE_PER_CHORE);
    await sleep(pause, undefined, { signal }).catch(() => undefined);
  }
}

async function begin({ settings, loose }: WorkerSetup): Promise<{ files: WorkQueue; jobs: WorkQueue }> {
  const background: Background = {
    queueIngest: async (key) => files.add(key),
    submitJob: (type, parameters) =>
      submitJob(services, { type, parameters, runner: 'local' }, async (id) => jobs.add(id)),
  };
  const datasets = loose && new LooseDatasets(loose);
  const open = async (root: string): Promise<Store> =>
    datasets ? withLinkedFiles(await openStore(root), datasets.paths) : openStore(root);
  const services: Services = {
    ...(await openServices(settings, background, open)),
    observer: terminalObserver(),
  };
  const { own, data } = services.stores;

  const onLooseError = report('Could not look at the files');
  const lookAtLooseFiles = async (): Promise<void> => {
    const started = performance.now();
    const keys = (await datasets?.update(services, signal).catch(onLooseError)) ?? [];
    for (const key of keys) files.add(key);
    const share = keys.length > 0 ? 0 : (performance.now() - started) * PAUSE_PER_CHORE;
    setTimeout(() => files.add(LOOSE_FILES), Math.max(LOOK_AT_LOOSE_FILES_MS, share));
  };
  const ingest = async (batch: string[]): Promise<void> => {
    if (batch.includes(LOOSE_FILES)) await lookAtLooseFiles();
    for (const [key, { error, retryInMs }] of await onObjectsWritten(services, batch, signal)) {
      if (error) report(`Could not ingest ${JSON.stringify(key)}`)(error);
      else setTimeout(() => files.add(key), retryInMs);
    }
  };
  const files: WorkQueue = new WorkQueue(ingest, signal, KEYS_PER_BATCH);
  const jobs: WorkQueue = new WorkQueue(async ([id]) => {
    const onError = report(`Job ${id} failed`);
    await runJobLocally(services, id, { signal, onError }).catch(onError);
  }, signal);

  if (datasets) files.add(LOOSE_FILES);
  const chores = [
    watchFiles(data, {
      prefixes: [UPLOADS_PREFIX, ...inPlacePrefixes(settings.templates)],
      wanted: (key) =>
        key.startsWith(UPLOADS_PREFIX) ||
        (!key.startsWith(OWN_PREFIX) && inPlaceSourceKey(settings.templates, key) !== undefined),
      onWritten: (key, fresh) => files.add(key, fresh),
      onError: report('Could not look for new files'),
      signal,
    }),
    // Takes up the jobs that a stopped server left, and any whose failure could not be recorded, as on a full disk.
    repeat('Could not look for jobs', MAINTAIN_EVERY_MS, async () => {
      for (const id of await unfinishedLocalJobs(own)) jobs.add(id);
    }),
    repeat('Maintenance failed', MAINTAIN_EVERY_MS, () =>
      maintain(services, signal).finally(() => expireResults(own)),
    ),
  ];
  void Promise.all(chores)
    .then(() => Promise.all([files.idle(), jobs.idle()]))
    .then(() => process.exit(0));
  return { files, jobs };
}

let queues: ReturnType<typeof begin> | undefined;
process.on('message', async (message: WorkerMessage) => {
  if ('settings' in message) queues = begin(message);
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
