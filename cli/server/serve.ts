import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Fault } from '../../lib/errors.ts';
import { openServices } from '../../lib/services.ts';
import { parseSettings, type Settings } from '../../lib/settings.ts';
import { printable } from '../progress.ts';
import type { LooseRequest } from './loose/candidates.ts';
import { type RunningServer, startServer } from './server.ts';
import { isWritable, startNotes } from './start-notes.ts';
import { useQueryThreads } from './threads.ts';

export interface ServeFlags {
  data?: string;
  cache?: string;
  options?: string;
  port: number;
  host: string;
  demo?: boolean;
  logRequests?: boolean;
}

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const own = { darwin: join(homedir(), 'Library', 'Caches'), win32: LOCALAPPDATA }[String(process.platform)];
  return join(XDG_CACHE_HOME || own || join(homedir(), '.cache'), 'rasterdrill');
}

async function looseRequest(paths: readonly string[], flags: ServeFlags): Promise<LooseRequest | undefined> {
  const refuse = (message: string): Fault => new Fault('bad-request', message);
  if (paths.length === 0 && flags.options)
    throw refuse('--options goes with paths. In a data root, put a dataset.json in uploads/NAME/.');
  if (paths.length === 0) return undefined;
  if (flags.data)
    throw refuse('Give paths, to serve files as they are, or --data, to serve a data root: not both.');
  const { checkExists, readOptionsFile } = await import('../ingest-files.ts');
  for (const path of paths) {
    if (path.startsWith('s3://'))
      throw refuse(`A bucket is served as a data root: rasterdrill serve --data ${path}`);
    if (/^\w+:\/\//.test(path))
      throw refuse('serve takes local files. For an address, use "series" or "ingest".');
    await checkExists(path);
    if (existsSync(join(path, '_rasterdrill')))
      console.error(
        printable(`${path} is a data root. For the datasets in it: rasterdrill serve --data ${path}`),
      );
  }
  if (flags.options) await readOptionsFile(flags.options);
  const absolute = [...new Set(paths.map((path) => resolve(path)))].sort();
  return { paths: absolute, options: flags.options && resolve(flags.options) };
}

function settingsOf({ data, cache, demo }: ServeFlags, loose?: LooseRequest): Settings {
  if (loose) {
    const name = createHash('sha256').update(JSON.stringify(loose.paths)).digest('hex').slice(0, 16);
    const root = cache ?? join(process.env.RASTERDRILL_CACHE || cacheFolder(), 'served', name);
    if (root.startsWith('s3://')) throw new Fault('bad-request', 'With paths, --cache must be a folder.');
    // A Zarr folder that is still being written is simply read again, so here a short wait is enough.
    const environment = { RASTERDRILL_INGEST_QUIET_MS: '1000', ...process.env, RASTERDRILL_CACHE: undefined };
    return parseSettings(environment, { data: root });
  }
  const root = data ?? (demo ? process.env.RASTERDRILL_DATA || join(cacheFolder(), 'demo') : undefined);
  const settings = parseSettings(process.env, { data: root, cache });
  if (!statSync(settings.data, { throwIfNoEntry: false })?.isFile()) return settings;
  throw new Fault(
    'bad-request',
    `${settings.data} is a file, and --data takes a folder. Try: rasterdrill serve ${settings.data}`,
  );
}

function banner({ url, services }: RunningServer, { demo }: ServeFlags, loose?: LooseRequest): string {
  const { root, remote } = services.stores.data;
  const request = demo ? '/datasets/demo/series?variable=temperature&point=10,50&start=2020' : '/datasets';
  const lines = [`Listening on ${url}`, '', `  Explorer   ${url}/`, `  Try        curl '${url}${request}'`];
  // A bucket cannot be asked whether it may be written, but one that needs --cache probably may not.
  const takesUploads = remote ? !services.settings.cache : isWritable(join(root, 'uploads'));
  if (loose)
    lines.push(
      `  Serving    ${loose.paths.slice(0, 3).join(', ')}${loose.paths.length > 3 ? ', …' : ''}`,
      `  Cache      ${root}`,
    );
  else if (takesUploads) lines.push(`  Add data   copy files to ${root.replace(/\/$/, '')}/uploads/NAME/`);
  return `${lines.map(printable).join('\n')}\n`;
}

export async function serve(paths: readonly string[], flags: ServeFlags): Promise<void> {
  const { port, host, logRequests } = flags;
  const loose = await looseRequest(paths, flags);
  const settings = settingsOf(flags, loose);
  if (flags.demo) await (await import('../demo.ts')).ensureDemo(await openServices(settings));
  useQueryThreads(settings, 'server');
  const server = await startServer(settings, {
    port,
    host,
    logRequests,
    loose,
    token: process.env.RASTERDRILL_TOKEN,
  });
  // Only the first signal is caught, so a second one ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.once(signal, () => server.close().then(() => process.exit(0)));
  if (server.readOnly)
    console.error(
      `Uploads and jobs over HTTP are off: listening on ${host} needs RASTERDRILL_TOKEN for them.`,
    );
  const template = process.env.TIMESERIES_DATA_PATH_TEMPLATE?.trim() || undefined;
  if (!loose) for (const note of await startNotes(server.services, template)) console.error(printable(note));
  console.log(banner(server, flags, loose));
}
