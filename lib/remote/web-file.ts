import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { explainNoDataset } from './dap/endpoint.ts';
import { decoded, modifiedOf, Refusal, type WebClient } from './web.ts';

export interface Downloaded {
  /** What the server calls the file, if it says. */
  name?: string;
  /** A digest of the content, as servers' own validators often are absent or vary. */
  version: string;
  modified: number;
}

/** A web page, an XML description or a DAP error, where a data file was expected. */
const NOT_DATA = /^\s*(<[?!a-z]|Error\s*\{)/i;

/** `checkSize` is given the size as soon as it is known, and again as the file grows. */
export async function downloadFile(
  client: WebClient,
  url: URL,
  path: string,
  checkSize: (bytes: number) => void,
): Promise<Downloaded> {
  let start: string | undefined;
  const download = client.get(url, async ({ headers, chunks }) => {
    checkSize(Number(headers.get('content-length')));
    const hash = createHash('sha256');
    let size = 0;
    await pipeline(async function* () {
      for await (const chunk of chunks) {
        if (size === 0) start = Buffer.from(chunk.subarray(0, 64)).toString('latin1');
        size += chunk.length;
        checkSize(size);
        hash.update(chunk);
        yield chunk;
      }
    }, createWriteStream(path));
    const named = /filename\*?=(?:UTF-8'')?"?([^";]+)/i.exec(headers.get('content-disposition') ?? '')?.[1];
    const name = named && decoded(named).split(/[/\\]/).at(-1);
    return { name, version: hash.digest('hex').slice(0, 32), modified: modifiedOf(headers) };
  });
  // An OPeNDAP server that could not serve a dataset answers its bare address with a page or a vague error.
  const downloaded = await download.catch(async (error) => {
    const isLasting = error instanceof Refusal && error.code !== 'unavailable';
    throw (isLasting && (await explainNoDataset(client, url))) || error;
  });
  const fault = NOT_DATA.test(start ?? '') && (await explainNoDataset(client, url));
  if (fault) throw fault;
  return downloaded;
}
