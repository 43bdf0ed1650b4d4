import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from 'aws-lambda';
import { gatewayEvent } from '../cli/server/gateway.ts';
import { createApiHandler } from '../lib/http/api.ts';
import { createServices } from '../lib/services.ts';
import { parseSettings } from '../lib/settings.ts';
import { observed } from '../lib/store/observed.ts';
import type { Store } from '../lib/store/store.ts';

const FIRST_BYTE_MS = 25;
/** Of one connection, and of all that one Lambda has open. */
const BYTES_PER_MS = 85_000;
const LAMBDA_BYTES_PER_MS = 78_000;

/** List prices in us-east-1, in dollars, for the construct's default of 1,769 MB. Data transfer is left out. */
const PRICES = { get: 0.4e-6, request: 0.2e-6 + 1e-6, millisecond: (0.0000166667 * 1769) / 1024 / 1000 };

export interface Cost {
  ms: number;
  requests: number;
  bytes: number;
  /** The longest chain of requests in which each began after the last had ended. */
  roundTrips: number;
}

export function dollarsPerMillion({ ms, requests }: Cost): number {
  return 1e6 * (PRICES.request + requests * PRICES.get + ms * PRICES.millisecond);
}

/**
 * A newly started API handler whose store answers as slowly as S3. Gives a function that asks it for a series by
 * its parameters, or for any other path below the dataset.
 */
export function modelledApi(store: Store): (dataset: string, asked: object | string) => Promise<Cost> {
  let cost: Cost = { ms: 0, requests: 0, bytes: 0, roundTrips: 0 };
  /** When the Lambda's network will have carried all that has been sent to it. */
  let networkFreeAt = 0;
  const delayed = observed(store, async (operation, perform) => {
    const [own, trip] = [cost, cost.roundTrips + 1];
    own.requests++;
    const [result] = await Promise.all([perform(), sleep(FIRST_BYTE_MS)]);
    const now = performance.now();
    networkFreeAt = Math.max(networkFreeAt, now) + operation.bytes / LAMBDA_BYTES_PER_MS;
    const wait = Math.max(networkFreeAt - now, operation.bytes / BYTES_PER_MS);
    if (wait > 1) await sleep(wait);
    own.bytes += operation.bytes;
    own.roundTrips = Math.max(own.roundTrips, trip);
    return result;
  });
  // Under a new name, nothing that this process has cached applies to it.
  const bucket: Store = { ...delayed, root: `s3://${randomUUID()}`, remote: true, localPath: undefined };
  const handler = createApiHandler(createServices(parseSettings({}), { data: bucket, own: bucket }));
  return async (dataset, asked) => {
    cost = { ms: 0, requests: 0, bytes: 0, roundTrips: 0 };
    const [method, path, text] =
      typeof asked === 'string' ? ['GET', asked, ''] : ['POST', 'series', JSON.stringify(asked)];
    const request = { method, url: `/datasets/${dataset}/${path}`, headers: { host: 'localhost' } };
    const start = performance.now();
    const { statusCode, body } = await handler(gatewayEvent(request, Buffer.from(text)), {} as Context);
    if (statusCode !== 200) throw new Error(`The API answered ${statusCode}: ${body}`);
    return { ...cost, ms: performance.now() - start };
  };
}
