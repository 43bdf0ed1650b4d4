// Finds items through a STAC API (https://github.com/radiantearth/stac-api-spec), or by walking a static catalog.
import { resolve } from 'node:path';
import { mapLimited } from '../../concurrency.ts';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import type { Box } from '../../grid/grid.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import type { TimeSpan } from '../../time/iso.ts';
import { boxesMeet, near } from '../geometry/outline.ts';
import { type AddressStore, isWebAddress } from './address-store.ts';
import {
  type Catalog,
  type Item,
  type Link,
  linkedAddress,
  type Page,
  readDocument,
  type StacRequest,
} from './documents.ts';
import { type Condition, meets, queryParameters, refuseUnknownProperties } from './query.ts';

export interface ItemSearch {
  /** An open end is infinite. */
  range: TimeSpan;
  /** What an API is asked for, and the smaller boxes in it of which an item must meet one. */
  bbox?: Box;
  boxes?: readonly Box[];
  collections?: readonly string[];
  conditions: readonly Condition[];
}

const PAGE_SIZE = 100;
const MOST_ITEMS = 50_000;
const MOST_DOCUMENTS = 50_000;
const DOCUMENTS_AT_ONCE = 16;

/** RFC 3339 demands a zone. Where one is left out all the same, it is UTC and not this machine's. */
function instantOf(text: unknown): number {
  return typeof text === 'string'
    ? Date.parse(/[T ]\d\d:[\d:.]+$/.test(text) ? `${text}Z` : text)
    : Number.NaN;
}

/** When an item was taken, and the first and last instant that it covers. */
export function timesOf({ id, properties }: Item): { time: number; first: number; last: number } {
  const { datetime, start_datetime, end_datetime } = properties;
  const [time, first, last] = [
    datetime ?? start_datetime,
    start_datetime ?? datetime,
    end_datetime ?? datetime,
  ].map(instantOf);
  if (Number.isNaN(time + first + last))
    throw new Fault(
      'bad-file',
      `The STAC item ${id} has neither a datetime nor a start and end that can be read.`,
    );
  return { time, first, last };
}

/** A STAC box has four numbers, or six with heights. */
function meetsPlace(bbox: readonly number[] | null | undefined, { boxes }: ItemSearch): boolean {
  if (!boxes || !bbox || bbox.length < 4) return true;
  const half = bbox.length / 2;
  return boxes.some((box) => boxesMeet([bbox[0], bbox[1], bbox[half], bbox[half + 1]], box));
}

function mayHoldItems({ extent }: Catalog, search: ItemSearch): boolean {
  // Several boxes or intervals are meant to lie within the first, but some writers list them side by side.
  const isInRange = ([from, to]: (string | null)[]): boolean =>
    !(instantOf(from) >= search.range.end || instantOf(to) < search.range.start);
  return (
    !extent ||
    (extent.spatial.bbox.some((box) => meetsPlace(box, search)) && extent.temporal.interval.some(isInRange))
  );
}

function searchRequest(
  address: string,
  isPost: boolean,
  search: ItemSearch,
  more: Record<string, unknown>,
): StacRequest {
  const { range, bbox } = search;
  const ends = [range.start, range.end - 1].map((end) =>
    Number.isFinite(end) ? new Date(end).toISOString() : '..',
  );
  const parameters = {
    bbox: bbox && [near(0, [bbox[0], 0])[0], bbox[1], near(0, [bbox[2], 0])[0], bbox[3]],
    datetime: ends.every((end) => end === '..') ? undefined : ends.join('/'),
    limit: PAGE_SIZE,
    ...more,
  };
  // A box that goes all the way round has no west and east within ±180° but these.
  if (bbox && bbox[2] - bbox[0] >= 360) parameters.bbox = [-180, bbox[1], 180, bbox[3]];
  if (isPost) return { address, body: parameters };
  const url = new URL(address);
  for (const [name, value] of Object.entries(parameters))
    if (value !== undefined && !url.searchParams.has(name)) url.searchParams.set(name, String(value));
  return { address: url.href };
}

/** A POST whose link has no body, as when a header does the paging, repeats the last one. */
function nextRequest(page: Page, last: StacRequest): StacRequest | undefined {
  const link = page.links.find(({ rel }) => rel === 'next');
  if (!link) return undefined;
  const body = link.merge || !link.body ? { ...last.body, ...link.body } : link.body;
  return {
    address: linkedAddress(link.href, page.address),
    headers: { ...(link.merge && last.headers), ...link.headers },
    body: link.method?.toUpperCase() === 'POST' ? body : undefined,
  };
}

function jsonLinks({ links }: Catalog, rel: string): Link[] {
  return links.filter((link) => link.rel === rel && (!link.type || link.type.includes('json')));
}

/** The requests that lead from a catalog to its items: one search if it is an API, or else its links. */
function requestsFrom(catalog: Catalog, isRoot: boolean, search: ItemSearch): StacRequest[] {
  const { collections, conditions } = search;
  const addressOf = ({ href }: Link): string => linkedAddress(href, catalog.address);
  const searches = jsonLinks(catalog, 'search').filter((link) => isWebAddress(addressOf(link)));
  if (isRoot && catalog.type !== 'Collection' && searches.length > 0) {
    const post = searches.find(({ method }) => method?.toUpperCase() === 'POST');
    const more = { collections, ...queryParameters(conditions, catalog.conformsTo, !!post) };
    return [searchRequest(addressOf(post ?? searches[0]), !!post, search, more)];
  }
  if (!mayHoldItems(catalog, search)) return [];
  const children = jsonLinks(catalog, 'child').map((link) => ({ address: addressOf(link) }));
  // A collection that is not wanted may still hold one that is.
  if (catalog.type === 'Collection' && collections && !collections.includes(catalog.id)) return children;
  const [items] = jsonLinks(catalog, 'items').map(addressOf);
  if (items) return [isWebAddress(items) ? searchRequest(items, false, search, {}) : { address: items }];
  return [...children, ...jsonLinks(catalog, 'item').map((link) => ({ address: addressOf(link) }))];
}

function firstRequest(stac: string, search: ItemSearch): StacRequest {
  if (!isWebAddress(stac)) return { address: stac.includes('://') ? stac : resolve(stac) };
  // Asked plainly, an API's own search or list of items would page through its whole archive.
  const [, endpoint] = /\/(search|items)\/?$/.exec(withoutSecrets(stac)) ?? [];
  if (!endpoint) return { address: stac };
  return searchRequest(stac, false, search, endpoint === 'search' ? { collections: search.collections } : {});
}

/** The items that a search finds. Each is tested here, as a server may pass over any part of a search. */
export async function findItems(store: AddressStore, stac: string, search: ItemSearch): Promise<Item[]> {
  const { range, collections, conditions } = search;
  const found = new Map<string, Item>();
  const [asked, collectionsMet, propertiesMet] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const consider = (item: Item, collection = item.collection): void => {
    if (collection) collectionsMet.add(collection);
    if (collections && collection && !collections.includes(collection)) return;
    for (const name of Object.keys(item.properties)) propertiesMet.add(name);
    const { first, last } = timesOf(item);
    if (first >= range.end || last < range.start || !meetsPlace(item.bbox, search)) return;
    if (conditions.every((condition) => meets(item.properties, condition)))
      found.set(`${collection} ${item.id}`, item);
  };
  const visit = async (request: StacRequest): Promise<StacRequest[]> => {
    const key = JSON.stringify([request.address, request.body, { ...request.headers }]);
    if (asked.has(key)) return [];
    if (asked.add(key).size > MOST_DOCUMENTS || found.size > MOST_ITEMS)
      throw new Fault(
        'too-large',
        `The search meets over ${MOST_ITEMS} items. Narrow it with --collection, --start, --end and --bbox or --shape.`,
      );
    const isRoot = asked.size === 1;
    const document = await readDocument(store, request);
    if (document.type === 'Feature') consider(document);
    else if (document.type === 'FeatureCollection') {
      for (const item of document.features) {
        // An item in a list keeps the relative links that it had at its own address.
        const self = item.links.find(({ rel }) => rel === 'self')?.href;
        consider({
          ...item,
          address:
            self && (self.includes('://') || self.startsWith('/'))
              ? linkedAddress(self, document.address)
              : document.address,
        });
      }
      return [nextRequest(document, request) ?? []].flat();
    } else {
      if (document.type === 'Collection') collectionsMet.add(document.id);
      return requestsFrom(document, isRoot, search);
    }
    return [];
  };
  for (let requests = [firstRequest(stac, search)]; requests.length > 0; )
    requests = (await mapLimited(requests, DOCUMENTS_AT_ONCE, visit)).flat();
  if (found.size > 0) return [...found.values()];
  const unknown = collections?.find((id) => !collectionsMet.has(id));
  if (unknown !== undefined && collectionsMet.size > 0)
    throw new Fault(
      'not-found',
      `The catalog has no collection "${unknown}".${didYouMean(unknown, collectionsMet)} It has: ${listNames(collectionsMet)}.`,
    );
  refuseUnknownProperties(conditions, propertiesMet);
  throw new Fault(
    'not-found',
    `No item of ${withoutSecrets(stac)} matches. Check --collection and --query, or widen the dates or the place.`,
  );
}
