// The parts of STAC 1.0 and 1.1 that a search needs: https://github.com/radiantearth/stac-spec
import { dirname, posix, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as z from 'zod';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import { parseWebUrl, readAll } from '../../remote/web.ts';
import { type AddressStore, isWebAddress } from './address-store.ts';

/** STAC API, "Pagination": a link may also give the method, headers and body of the request that follows it. */
const linkSchema = z.object({
  rel: z.string(),
  href: z.string(),
  type: z.string().nullish(),
  method: z.string().nullish(),
  headers: z.record(z.string(), z.coerce.string()).nullish(),
  body: z.looseObject({}).nullish(),
  merge: z.boolean().nullish(),
});
export type Link = z.infer<typeof linkSchema>;

const itemSchema = z.object({
  type: z.literal('Feature'),
  id: z.coerce.string(),
  collection: z.string().nullish(),
  bbox: z.array(z.number()).nullish(),
  properties: z.looseObject({}),
  assets: z.record(
    z.string(),
    z.looseObject({ href: z.string(), type: z.string().nullish(), roles: z.array(z.string()).nullish() }),
  ),
  links: z.array(linkSchema).default([]),
});
/** `address` is what its relative links start from. */
export type Item = z.infer<typeof itemSchema> & { address: string };

const pageSchema = z.object({
  type: z.literal('FeatureCollection'),
  features: z.array(itemSchema),
  links: z.array(linkSchema).default([]),
});

const catalogSchema = z.object({
  // Before STAC 1.0, a catalog had no type.
  type: z.enum(['Catalog', 'Collection']).optional(),
  id: z.string(),
  conformsTo: z.array(z.string()).default([]),
  extent: z
    .object({
      spatial: z.object({ bbox: z.array(z.array(z.number())) }),
      temporal: z.object({ interval: z.array(z.array(z.string().nullable())) }),
    })
    .optional()
    .catch(undefined),
  links: z.array(linkSchema),
});

export type Page = z.infer<typeof pageSchema> & { address: string };
export type Catalog = z.infer<typeof catalogSchema> & { address: string };
export type StacDocument = Item | Page | Catalog;

export interface StacRequest {
  address: string;
  headers?: Record<string, string>;
  /** It is a POST if it has one. */
  body?: Record<string, unknown>;
}

const LARGEST_DOCUMENT = 256 * 1024 * 1024;

/** The address that a link names. Only a local catalog may name local files. */
export function linkedAddress(href: string, from: string): string {
  if (/^file:/i.test(href) && !from.includes('://')) return fileURLToPath(new URL(href));
  if (/^[a-z][\w+.-]*:\/\//i.test(href)) return href;
  if (isWebAddress(from)) return parseWebUrl(href, new URL(from)).href;
  const [, bucket, key] = /^(s3:\/\/[^/]+)(\/.*)$/s.exec(from) ?? [];
  return bucket ? bucket + posix.resolve(posix.dirname(key), href) : resolve(dirname(from), href);
}

async function readText(
  store: AddressStore,
  { address, headers, body }: StacRequest,
): Promise<{ text: string; address: string }> {
  if (!isWebAddress(address)) {
    const read = await store.read(address, { range: { offset: 0, length: LARGEST_DOCUMENT } });
    if (!read) throw new Fault('not-found', 'It does not exist.');
    return { text: Buffer.from(read.bytes).toString(), address };
  }
  const accepts = { accept: 'application/geo+json, application/json', 'accept-encoding': 'gzip', ...headers };
  const request = body
    ? {
        method: 'POST' as const,
        body: JSON.stringify(body),
        headers: { ...accepts, 'content-type': 'application/json' },
      }
    : { headers: accepts };
  return store.web.send(parseWebUrl(address), request, async (answer) => ({
    text: (await readAll(answer, LARGEST_DOCUMENT)).toString(),
    address: answer.url.href,
  }));
}

function jsonIn(text: string): { type?: unknown } | undefined {
  try {
    return JSON.parse(text.trim());
  } catch {
    return undefined;
  }
}

export async function readDocument(store: AddressStore, request: StacRequest): Promise<StacDocument> {
  const shown = withoutSecrets(request.address);
  const { text, address } = await readText(store, request).catch((error) => {
    if (!isFault(error) || error.message.includes(shown)) throw error;
    throw new Fault(error.code, `The STAC document ${shown} cannot be read. ${error.message}`);
  });
  const json = jsonIn(text);
  const schema =
    json?.type === 'Feature' ? itemSchema : json?.type === 'FeatureCollection' ? pageSchema : catalogSchema;
  const parsed = schema.safeParse(json);
  if (parsed.success) return { ...parsed.data, address };
  const [{ path, message }] = parsed.error.issues;
  const cause = json === undefined ? 'It is not JSON' : `At ${path.join('.') || 'its top'}: ${message}`;
  throw new Fault('bad-file', `${shown} is not a STAC API, catalog, item or item collection. ${cause}.`);
}
