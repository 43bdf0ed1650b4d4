import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { type DataFile, fileOf } from '../../catalog/data-file.ts';
import { digestOf } from '../../catalog/upload-states.ts';
import { cached } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import { explainNoDataset, findEndpoint } from '../../remote/dap/endpoint.ts';
import { openDapSource } from '../../remote/dap/source.ts';
import { decoded, parseWebUrl, WebClient } from '../../remote/web.ts';
import { downloadFile } from '../../remote/web-file.ts';
import type { SidecarFinder } from '../../source/sidecars.ts';
import { openStore } from '../../store/open.ts';
import { listObjects, type Store } from '../../store/store.ts';
import { checkFileSize } from '../pipeline/limits.ts';
import { dataFilesAmong, fetchDataFile } from './data-files.ts';
import type { Input, InputOptions } from './input.ts';

const WILDCARDS: Record<string, string> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };

function patternOf(glob: string): RegExp {
  const source = glob
    .replace(/\*{2,}/g, '**')
    .replace(/\*\*\/?|[^\w/]/g, (token) => WILDCARDS[token] ?? `[\\${token}]`);
  return new RegExp(`^${source}$`, 's');
}

async function filesInBucket(store: Store, key: string): Promise<DataFile[]> {
  const wildcard = key.search(/[*?]/);
  const file =
    key &&
    !key.endsWith('/') &&
    (await store.stat(key).catch((error) => (wildcard < 0 ? Promise.reject(error) : undefined)));
  if (file) return [fileOf(file)];
  const prefix = wildcard >= 0 ? key.slice(0, wildcard) : key.replace(/(?<=[^/])$/, '/');
  const top = `./${prefix.slice(0, prefix.lastIndexOf('/') + 1)}`;
  const objects = (await listObjects(store, prefix)).map((object) => ({ ...object, key: `./${object.key}` }));
  const pattern = wildcard >= 0 ? patternOf(key.replace(/\/$/, '')) : /(?:)/;
  return dataFilesAmong(top, objects)
    .map((file) => ({ ...file, key: file.key.slice(2) }))
    .filter((file) => pattern.test(file.key));
}

/** Gives a finder that asks for each name once, and downloads what it finds beside `path`. */
function downloadedSidecars(
  path: string,
  fetch: (name: string, to: string) => Promise<boolean>,
): SidecarFinder {
  const looks = new Map<string, Promise<string | undefined>>();
  return (name) => {
    const to = `${path}-sidecar-${looks.size}`;
    // A server that may not be listed answers "forbidden" for what it lacks.
    const isAbsent = (error: unknown): boolean => isFault(error, 'not-found', 'forbidden', 'bad-request');
    return cached(looks, name, () =>
      fetch(name, to).then(
        (found) => (found ? to : undefined),
        (error) => (isAbsent(error) ? undefined : Promise.reject(error)),
      ),
    );
  };
}

function bucketSidecars(
  store: Store,
  key: string,
  path: string,
  { largestFile }: InputOptions,
): SidecarFinder {
  return downloadedSidecars(path, async (name, to) => {
    const object = await store.stat(key.replace(/[^/]*$/, () => name));
    if (object) await fetchDataFile(store, fileOf(object), to, largestFile);
    return object !== undefined;
  });
}

/** A query may sign the address, or be all that names the file, so such an address has no sidecars. */
function webSidecars(
  client: WebClient,
  url: URL,
  path: string,
  { largestFile }: InputOptions,
): SidecarFinder {
  return downloadedSidecars(path, async (name, to) => {
    if (url.search) return false;
    const beside = new URL(encodeURIComponent(name), url);
    await downloadFile(client, beside, to, (bytes) => checkFileSize(bytes, largestFile));
    // Some servers answer for a missing file with a page, and the status 200.
    const file = await open(to);
    const { buffer } = await file.read({ buffer: Buffer.alloc(200) }).finally(() => file.close());
    return !/^\s*<(!doctype|html|head)/i.test(buffer.toString());
  });
}

async function bucketInputs(address: string, options: InputOptions): Promise<Input[]> {
  const [, root, key] = /^(s3:\/\/[^/]*)\/?(.*)$/s.exec(address) as RegExpExecArray;
  const store = await openStore(root, options);
  return (await filesInBucket(store, key)).map((file) => {
    const full = `${root}/${file.key}`;
    return {
      address: full,
      key: full,
      name: basename(full),
      fetch: async (path) => ({
        path: await fetchDataFile(store, file, path, options.largestFile),
        origin: { key: full, version: file.version, modified: file.modified },
        sidecar: bucketSidecars(store, file.key, path, options),
      }),
    };
  });
}

function webInput(address: string, client: WebClient, options: InputOptions): Input {
  const { bbox, largestFile } = options;
  const url = parseWebUrl(address);
  const key = withoutSecrets(url.href);
  return {
    address,
    key,
    name: decoded(basename(url.pathname)) || url.host,
    async fetch(path) {
      const endpoint = await findEndpoint(client, url);
      if (endpoint) {
        const origin = { key, version: digestOf([endpoint.dds, bbox]), modified: endpoint.modified };
        return { path: '', origin, open: (request) => openDapSource(client, endpoint, request, bbox) };
      }
      if (bbox)
        throw (
          (await explainNoDataset(client, url)) ??
          new Fault('bad-request', 'A box needs an OPeNDAP source, and this address does not answer as one.')
        );
      const { name, ...version } = await downloadFile(client, url, path, (bytes) =>
        checkFileSize(bytes, largestFile),
      );
      return { path, name, origin: { key, ...version }, sidecar: webSidecars(client, url, path, options) };
    },
  };
}

/** Turns URLs into inputs. They share one set of cookies, so a login serves them all. */
export function remoteResolver(options: InputOptions): (address: string) => Promise<Input[]> {
  const client = new WebClient(options);
  return async (address) => {
    if (address.startsWith('s3://')) return bucketInputs(address, options);
    if (/^dap4:/i.test(address))
      throw new Fault(
        'bad-request',
        'rasterdrill reads DAP2, not DAP4. Write the address with https://, which works if the server has both.',
      );
    if (/^https?:/i.test(address)) return [webInput(address, client, options)];
    throw new Fault(
      'bad-request',
      `${withoutSecrets(address)} cannot be read: use a file, or an s3://, https:// or http:// address.`,
    );
  };
}
