import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { readJob } from '../../lib/jobs/record.ts';
import { runJobLocally } from '../../lib/jobs/run-locally.ts';
import { submitJob } from '../../lib/jobs/submit.ts';
import { checkAllowed } from '../../lib/remote/allow-list.ts';
import { parseNetrc } from '../../lib/remote/netrc.ts';
import { listObjects } from '../../lib/store/store.ts';
import { testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { tempFolder } from '../support/tools.ts';
import { range, seriesNow, writeDayFiles } from '../support/uploads.ts';
import { listen } from './dap-server.ts';

const file = readFileSync(join(await writeDayFiles({ 'a.nc': { days: range(0, 8) } }), 'a.nc'));
const login = { user: 'ada', password: 's3cret:é' };
const basic = `Basic ${Buffer.from('ada:s3cret:é').toString('base64')}`;
const serveFile = (request, response) =>
  request.url.startsWith('/a.nc.') ? response.writeHead(404).end() : response.end(file);

async function ingest(address, more = {}) {
  const services = testServices();
  await ingestInputs(services, { dataset: 'd', inputs: [address], ...more });
  expect(await seriesNow(services, 'd')).toEqual(range(0, 8));
  const records = await listObjects(services.stores.own, '_rasterdrill/datasets/d/variables/');
  expect(gunzipSync((await services.stores.own.read(records[0].key)).bytes).toString()).not.toMatch(
    /s3cret|ada:/,
  );
}

/** As Earthdata does it: off to a login host, back with a code, and on with a cookie to the storage. */
async function earthdata() {
  const storage = await listen(serveFile);
  const gate = await listen((request, response) =>
    request.headers.authorization === basic
      ? response.writeHead(302, { location: `${data.url}/callback${request.url}` }).end()
      : response.writeHead(401).end(),
  );
  const data = await listen(({ url, headers }, response) => {
    if (url.startsWith('/callback'))
      response.writeHead(302, { 'set-cookie': 'session=1; Path=/', location: url.slice(9) });
    else if (headers.cookie === 'session=1' || headers.authorization === 'Bearer s3cret')
      response.writeHead(303, { location: storage.url + url });
    else response.writeHead(302, { location: gate.url + url });
    response.end();
  });
  const sawCredentials = (server) => server.requests.some(({ headers }) => headers.authorization);
  return { storage, gate, data, sawCredentials };
}

test('a password goes to the login host alone, and the cookie does the rest', async () => {
  const { storage, gate, data, sawCredentials } = await earthdata();
  await ingest(`${data.url}/a.nc`, { credentials: { login, loginHost: gate.host } });
  expect([data, storage].map(sawCredentials)).toEqual([false, false]);
  expect(gate.requests).toHaveLength(1);
});

test('credentials for the source do not follow a redirect, and the error says what would', async () => {
  const { gate, data, sawCredentials } = await earthdata();
  const failure = await ingest(`http://ada:s3cret@${data.host}/a.nc`).catch((error) => error);
  expect([failure.code, sawCredentials(gate)]).toEqual(['forbidden', false]);
  expect(failure.message).toContain(`--login-host ${gate.host}`);
  expect(failure.message).not.toContain('s3cret');
});

test('a token stays with its host, and .netrc serves the host that it names', async () => {
  const { storage, data, sawCredentials } = await earthdata();
  await ingest(`${data.url}/a.nc?signature=s3cret`, { credentials: { token: 's3cret' } });
  expect(sawCredentials(storage)).toBe(false);
  const netrc = (host) => ({
    credentials: { netrc: parseNetrc(`machine ${host} login ada password s3cret:é`) },
  });
  await expect(ingest(`${data.url}/a.nc`, netrc('example.org'))).rejects.toThrow(/needs a login/);
  await ingest(`${data.url}/a.nc`, netrc('127.0.0.1'));
});

test.each([
  ['is busy', (response) => response.writeHead(503).end()],
  [
    'cuts the download',
    (response) =>
      response
        .writeHead(200, { 'content-length': file.length })
        .write(file.subarray(0, 500), () => response.destroy()),
  ],
  ['stalls', (response) => response.write(file.subarray(0, 500))],
])('a server that %s once is asked again', async (_, misbehave) => {
  let first = true;
  const { url } = await listen((request, response) => {
    (first ? () => misbehave(response) : () => serveFile(request, response))();
    first = false;
  });
  await ingest(`${url}/a.nc?id=1`, { stallMs: 1500 });
});

async function runImport(allowed, parameters, environment = {}) {
  const services = testServices(undefined, { RASTERDRILL_ALLOWED_SOURCES: allowed, ...environment });
  const request = { type: 'import', parameters: { dataset: 'd', ...parameters }, runner: 'local' };
  const id = await submitJob(services, request, (id) => runJobLocally(services, id));
  return { job: await readJob(services.stores.own, id), series: await seriesNow(services, 'd') };
}

test('an import job converts a source in parts, and notes the one that it could not read', async () => {
  const { url } = await listen((request, response) =>
    request.url === '/a.nc' ? response.end(file) : response.writeHead(404).end(),
  );
  const { job, series } = await runImport(
    url,
    { sources: [`${url}/a.nc`, `${url}/b.nc?key=s3cret`] },
    { RASTERDRILL_INGEST_PART_BYTES: '96' },
  );
  expect(job).toMatchObject({
    state: 'done',
    parts: 5,
    dataset: 'd',
    notes: [expect.stringMatching(/b\.nc: .* 404/)],
  });
  expect(series).toEqual(range(0, 8));
});

test('an import follows no redirect out of the allow-list', async () => {
  const other = await listen(serveFile);
  const { url } = await listen((request, response) =>
    response.writeHead(302, { location: other.url + request.url }).end(),
  );
  const { job, series } = await runImport(url, { sources: [`${url}/a.nc`] });
  expect([job.state, series, other.requests]).toEqual(['failed', undefined, []]);
  expect(job.cause).toMatch(/not among the sources/);
  expect((await runImport(`${url} ${other.url}`, { sources: [`${url}/a.nc`] })).series).toEqual(range(0, 8));
});

test('the allow-list matches whole hosts and folders', () => {
  const root = tempFolder();
  mkdirSync(join(root, 'open'));
  symlinkSync(root, join(root, 'open/up'));
  const allowed = ['https://example.org/open', 's3://maps', join(root, 'open')];
  for (const source of [
    'https://EXAMPLE.org:443/open/a.nc?x=1',
    's3://maps/a/*.tif',
    join(root, 'open/*.nc'),
  ])
    expect(() => checkAllowed(source, allowed)).not.toThrow();
  for (const source of [
    'http://example.org/open/a.nc',
    'https://example.org/opened/a.nc',
    'https://example.org.test/open/a.nc',
    'https://example.org@example.test/open/a.nc',
    'https://example.org/open/../a.nc',
    'https://example.org/open/..%2Fa.nc',
    's3://maps-private/a.tif',
    join(root, 'open/up/a.nc'),
    `${root}/open/../a.nc`,
  ])
    expect(() => checkAllowed(source, allowed), source).toThrow(/not among the sources/);
});

test('.netrc gives back any password, past comments and macros', () => {
  fc.assert(
    fc.property(fc.string(), fc.string(), (password, junk) => {
      const quoted = password.replace(/["\\]/g, '\\$&');
      const text = `# machine a login no\nmacdef x\nmachine a login no\n\nmachine A login me password "${quoted}"\nmachine a login later ${junk}`;
      expect(parseNetrc(text).machines.get('a')).toEqual({ user: 'me', password });
    }),
    propertyRuns(),
  );
});
