import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { downloadEarthEngine } from '../../lib/earth-engine/download.ts';
import { tempFolder } from '../support/tools.ts';
import { Refusal } from './evaluate.ts';
import { rain, readTiffs, world } from './world.ts';

const fake = await world();
const download = (access = {}) =>
  downloadEarthEngine(rain, { out: tempFolder(), access: { ...fake.access, ...access } });
let home: string;

function saveLogin(path: string, login: object, secondsAgo = 0) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), JSON.stringify({ token_uri: fake.key.token_uri, ...login }));
  utimesSync(join(home, path), new Date(), new Date(Date.now() - 1000 * secondsAgo));
}
const [GCLOUD, EARTHENGINE] = [
  '.config/gcloud/application_default_credentials.json',
  '.config/earthengine/credentials',
];
const person = { client_id: 'id', client_secret: 'secret', refresh_token: 'refresh-secret' };

beforeEach(() => {
  for (const name of [
    'RASTERDRILL_EE_KEY',
    'GOOGLE_APPLICATION_CREDENTIALS',
    'GOOGLE_CLOUD_PROJECT',
    'CLOUDSDK_CONFIG',
    'XDG_CONFIG_HOME',
  ])
    vi.stubEnv(name, undefined);
  home = tempFolder();
  vi.stubEnv('HOME', home);
});
afterEach(() => vi.unstubAllEnvs());

test('a key may be a path, and one token serves a whole download', async () => {
  const key = join(tempFolder(), 'key.json');
  writeFileSync(key, `\ufeff${fake.access.key}`);
  expect((await download({ key })).files).toHaveLength(1);
  expect(fake.count('token')).toBe(1);
});

test("every request names the project, with a service account too, as Google's own client does", async () => {
  await download({ project: 'other' });
  const named = fake.calls
    .filter(({ method }) => method !== 'token')
    .map(({ headers }) => headers['x-goog-user-project']);
  expect(new Set(named)).toEqual(new Set(['other']));
});

test('the file of "earthengine authenticate" signs in, with its project, unless another login is newer', async () => {
  saveLogin(GCLOUD, { ...person, refresh_token: 'revoked', quota_project_id: 'old' }, 100);
  saveLogin(
    EARTHENGINE,
    { ...person, scopes: ['https://www.googleapis.com/auth/earthengine'], project: 'set' },
    50,
  );
  await download({ key: undefined });
  expect(fake.calls.at(-1).headers).toMatchObject({
    authorization: 'Bearer person-token',
    'x-goog-user-project': 'set',
  });
  saveLogin(GCLOUD, { ...person, refresh_token: 'revoked' });
  await expect(download({ key: undefined })).rejects.toThrow(/invalid_grant.*rasterdrill ee login/);
});

test("where that file names no OAuth client, Google's tool gives the token, and no client is made up", async () => {
  saveLogin(EARTHENGINE, {
    redirect_uri: 'http://localhost:8085',
    refresh_token: 'refresh-secret',
    project: 'set',
  });
  await expect(download({ key: undefined })).rejects.toThrow(/authenticate --force --auth_mode=notebook/);
  await download({ key: undefined, tokenFromTool: async () => 'person-token' });
  expect([fake.count('token'), fake.count('computePixels')]).toEqual([0, 1]);
});

test("without a key, gcloud's login is used, with a project", async () => {
  await expect(download({ key: undefined })).rejects.toThrow(
    /not signed in.*gcloud auth application-default login/,
  );
  saveLogin(GCLOUD, { type: 'authorized_user', ...person });
  await expect(download({ key: undefined })).rejects.toThrow(/--project/);
  await download({ key: undefined, project: 'mine' });
  expect(fake.calls.at(-1).headers).toMatchObject({
    authorization: 'Bearer person-token',
    'x-goog-user-project': 'mine',
  });
});

test('an unregistered project, a missing role and a used-up quota each point to the fix', async () => {
  await expect(download({ project: 'unregistered' })).rejects.toThrow(
    /Register it at .*register\?project=unregistered/,
  );
  await expect(download({ project: 'locked' })).rejects.toThrow(
    /grant robot@\S+ roles\/serviceusage.* and roles\/earthengine/,
  );
  expect(fake.count('compute')).toBe(2);
  fake.interfere = (method) => {
    if (method === 'computePixels') throw new Refusal(429, 'Too Many Requests');
  };
  await expect(download()).rejects.toThrow(/quota of research is used up.*quotas\?project=research/);
  expect(fake.count('computePixels')).toBe(7);
});

test('429, 5xx and a cut answer are retried, at sign-in too', async () => {
  const faults = { token: [503], computePixels: [429, 500, 'cut', 503] };
  fake.interfere = (method) => {
    const fault = faults[method]?.shift();
    if (typeof fault === 'number') throw new Refusal(fault, 'Try again.');
    return fault;
  };
  const [tiff] = await readTiffs((await download()).files);
  expect(tiff.bands[0]).toEqual([
    [30.5, 1030.5],
    [null, null],
  ]);
  expect([fake.count('token'), fake.count('computePixels')]).toEqual([2, 5]);
});

test('a sign-in service that is down is not taken for a bad key', async () => {
  fake.interfere = () => 'cut';
  await expect(download()).rejects.toThrow(/127.0.0.1:\d+ cannot be reached/);
  expect(fake.count('token')).toBe(7);
});

test('no error holds any of a key', async () => {
  const other = generateKeyPairSync('rsa', { modulusLength: 2048 })
    .privateKey.export({ type: 'pkcs8', format: 'pem' })
    .toString();
  const [ours, theirs] = [fake.key.private_key, other].map((pem) => pem.split('\n')[5].slice(0, 12));
  const cases = [
    [JSON.stringify({ ...fake.key, private_key: other }), /Signing in as robot@\S+ failed \(invalid_grant\)/],
    [JSON.stringify({ ...fake.key, private_key: ours }), /key is whole/],
    [`{"private_key": ${ours}}`, /not the JSON of a service-account key/],
    [fake.key.private_key, /neither a file/],
    [`'${fake.access.key}'`, /neither a file/],
  ] as const;
  for (const [key, message] of cases) {
    const error = await download({ key }).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    const shown = inspect(error, { depth: 20, showHidden: true });
    for (const secret of [ours, theirs, 'eyJ']) expect(shown).not.toContain(secret);
  }
});
