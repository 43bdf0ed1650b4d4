import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';

export type RangeReader = (offset: number, length: number) => Promise<Uint8Array>;

const PIECE_BYTES = 8 * 1024 * 1024;

/**
 * Lends one object to GDAL at a secret loopback URL. GDAL then fetches only the tiles it needs, through our
 * Store, with no credentials of its own and no other URL to reach.
 */
export async function withRangeServer<T>(
  size: number,
  read: RangeReader,
  work: (url: string) => Promise<T>,
): Promise<T> {
  const path = `/${randomUUID()}`;
  const failures: unknown[] = [];
  async function* pieces(start: number, end: number): AsyncGenerator<Uint8Array> {
    try {
      for (let at = start; at < end; at += PIECE_BYTES) yield await read(at, Math.min(PIECE_BYTES, end - at));
    } catch (error) {
      // A client that hangs up is thrown in here too, and is no failure of the store.
      if (!(error as NodeJS.ErrnoException).code?.startsWith?.('E')) failures.push(error);
      throw error;
    }
  }
  const server = createServer((request, response) => {
    const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
    const [start, end] = [Number(range?.[1] ?? 0), range?.[2] ? Math.min(size, Number(range[2]) + 1) : size];
    if (request.url !== path || start >= end) {
      response.writeHead(request.url === path ? 416 : 404).end();
      return;
    }
    response.writeHead(range ? 206 : 200, {
      'accept-ranges': 'bytes',
      'content-length': end - start,
      ...(range && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    });
    if (request.method === 'HEAD') response.end();
    else pipeline(pieces(start, end), response).catch(() => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const result = await work(`http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`);
    if (failures.length > 0) throw failures[0];
    return result;
  } catch (error) {
    // The store's own words say more than GDAL's "read error".
    throw failures[0] ?? error;
  } finally {
    server.close();
    server.closeAllConnections();
  }
}
