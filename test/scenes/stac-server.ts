// A stand-in for a STAC API, after "STAC API - Item Search" and its paging examples, and a web server for the assets.
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

const SPEC = 'https://api.stacspec.org/v1.0.0';
const CONFORMANCE = {
  query: [`${SPEC}/item-search#query`],
  filter: [`${SPEC}/item-search#filter`, 'http://www.opengis.net/spec/cql2/1.0/conf/cql2-json'],
};
const PAGE = 2;

/** The specification's ways to link to the next page. */
export const PAGINGS = ['GET', 'POST with merge', 'POST with a token', 'POST with a header'] as const;

const instant = (date) => (date === '..' ? Number.NaN : Date.parse(date));

function matches(
  { bbox: own, collection, properties },
  { bbox, datetime = '../..', collections, query = {}, filter },
) {
  const [from, to] = datetime.split('/').map(instant);
  const time = Date.parse(properties.datetime);
  const limits = filter
    ? [[filter.args[0].property, filter.args[1]]]
    : Object.entries(query).map(([name, { lt }]) => [name, lt]);
  return (
    (!bbox || (own[0] <= bbox[2] && own[2] >= bbox[0] && own[1] <= bbox[3] && own[3] >= bbox[1])) &&
    !(time < from || time > to) &&
    (!collections || collections.includes(collection)) &&
    limits.every(([name, limit]) => properties[name] < limit)
  );
}

/** `items` is given the server's address. Files under `folder` are served at /files/. */
export async function startStac(folder: string, items: (url: string) => object[]) {
  const fake = {
    paging: 'GET',
    extension: undefined,
    ranges: true,
    nextOrigin: undefined,
    searches: [],
    bytesSent: 0,
  };
  const tokens = [];

  const search = (parameters, headers, path = '/search') => {
    fake.searches.push(parameters);
    const asked = tokens[parameters.next] ?? parameters;
    const known = [
      'bbox',
      'datetime',
      'collections',
      'limit',
      'page',
      ...({ query: ['query'], filter: ['filter', 'filter-lang'] }[fake.extension] ?? []),
    ];
    const unknown = Object.keys(asked).find((name) => !known.includes(name));
    if (unknown || (asked.datetime && !/^(\.\.|\S+T\S+Z)\/(\.\.|\S+T\S+Z)$/.test(asked.datetime)))
      return undefined;
    const all = items(url).filter((item) => matches(item, asked));
    const page = Number(headers['search-after'] ?? asked.page ?? 1);
    const href = (fake.nextOrigin ?? url) + path;
    const plain = Object.entries({ ...asked, page: page + 1 }).map(([name, value]) => [
      name,
      name === 'query' ? JSON.stringify(value) : String(value),
    ]);
    const next = {
      GET: { href: `${href}?${new URLSearchParams(plain)}` },
      'POST with merge': { href, method: 'POST', body: { page: page + 1 }, merge: true },
      'POST with a token': {
        href,
        method: 'POST',
        body: { next: tokens.push({ ...asked, page: page + 1 }) - 1 },
      },
      'POST with a header': { href, method: 'POST', headers: { 'Search-After': String(page + 1) } },
    }[fake.paging];
    return {
      type: 'FeatureCollection',
      features: all.slice(PAGE * (page - 1), PAGE * page),
      links: PAGE * page < all.length ? [{ rel: 'next', ...next }] : [],
    };
  };

  const document = (path, query, headers, body) => {
    const parameters = body ?? Object.fromEntries(query);
    for (const name of body ? [] : ['bbox', 'collections', 'query'].filter((one) => query.has(one)))
      parameters[name] =
        name === 'collections'
          ? query.get(name).split(',')
          : JSON.parse(name === 'bbox' ? `[${query.get(name)}]` : query.get(name));
    if (path === '/search') return search(parameters, headers);
    if (path === '/collections/s2/items')
      return search({ ...parameters, collections: ['s2'] }, headers, path);
    if (path === '/collections/s2')
      return {
        type: 'Collection',
        id: 's2',
        links: [{ rel: 'items', type: 'application/geo+json', href: `${url}${path}/items` }],
      };
    const methods = fake.paging === 'GET' ? ['GET'] : ['GET', 'POST'];
    const links = methods.map((method) => ({
      rel: 'search',
      type: 'application/geo+json',
      href: `${url}/search`,
      method,
    }));
    const conformsTo = [`${SPEC}/core`, `${SPEC}/item-search`, ...(CONFORMANCE[fake.extension] ?? [])];
    return { stac_version: '1.0.0', id: 'api', type: 'Catalog', description: 'Scenes', conformsTo, links };
  };

  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, url);
    if (!pathname.startsWith('/files/')) {
      const body = request.method === 'POST' ? JSON.parse(await text(request)) : undefined;
      const answer = document(pathname, searchParams, request.headers, body);
      return response.writeHead(answer ? 200 : 400).end(JSON.stringify(answer ?? { code: 'BadRequest' }));
    }
    const path = join(folder, pathname.slice('/files/'.length));
    if (!existsSync(path)) return response.writeHead(404).end();
    const file = readFileSync(path);
    const range =
      fake.ranges &&
      /^bytes=(\d+)-(\d+)$/
        .exec(request.headers.range ?? '')
        ?.slice(1)
        .map(Number);
    const bytes = range ? file.subarray(range[0], range[1] + 1) : file;
    fake.bytesSent += bytes.length;
    const part = range && {
      'content-range': `bytes ${range[0]}-${range[0] + bytes.length - 1}/${file.length}`,
    };
    return response
      .writeHead(range ? 206 : 200, { etag: '"1"', 'content-length': bytes.length, ...part })
      .end(bytes);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return Object.assign(fake, {
    url,
    reset: () =>
      Object.assign(fake, {
        paging: 'GET',
        extension: undefined,
        ranges: true,
        nextOrigin: undefined,
        searches: [],
        bytesSent: 0,
      }),
    close: () => server.close().closeAllConnections(),
  });
}
