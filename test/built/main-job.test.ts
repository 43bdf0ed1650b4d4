// The built files against a real S3 server over TLS, with nothing of ours in between.
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { runRemoteJob } from '../../cli/remote-api.ts';
import { fetchOnce } from '../../lib/net/fetch.ts';
import { startEarthEngine } from '../earth-engine/server.ts';
import { deploy } from '../infra/deployment.ts';
import { startForgetfulRelay, startProxy } from '../net/servers.ts';
import { hasSamples, python, run, samplePath, tempFolder } from '../support/tools.ts';
import { sharedBuild } from './build.ts';
import { hasMinio, startMinio } from './minio.ts';
import { nodeVersions } from './nodes.ts';
import { startTlsFront, trustEnv } from './tls.ts';

const { folder: build } = await sharedBuild();
const files = tempFolder();

/** Public ERA5-Land data if it is at hand, and else a file that is packed like it. */
const era5 = hasSamples ? samplePath('real/ERA5land_Rwanda_20160101.nc') : join(files, 'era5.nc');
const fromXarray: number[] = await python(
  `import sys, os, json, numpy as np, pandas as pd, xarray as xr
from osgeo import gdal
if not os.path.exists(sys.argv[1]):
    coords = {'time': pd.date_range('2016-01-01', periods=24, freq='H'),
              'latitude': ('latitude', [-1.5, -1.6, -1.7], {'units': 'degrees_north'}),
              'longitude': ('longitude', [29.0, 29.1], {'units': 'degrees_east'})}
    values = np.random.default_rng(1).uniform(280, 300, (24, 3, 2))
    packing = {'dtype': 'i2', 'scale_factor': .001, 'add_offset': 290., '_FillValue': -32767}
    xr.Dataset({'t2m': (list(coords), values)}, coords).to_netcdf(sys.argv[1], encoding={'t2m': packing})
picture = gdal.GetDriverByName('HFA').Create(sys.argv[2] + '/needs-gdal.img', 2, 2)
picture.SetGeoTransform([0, 1, 0, 2, 0, -1])
del picture
print(json.dumps(xr.open_dataset(sys.argv[1]).t2m.sel(longitude=29.1, latitude=-1.6, method='nearest').values.tolist()))`,
  era5,
  files,
);
// xarray unpacks to float32.
const expected = fromXarray.map((value) => expect.closeTo(value, 3));

const proxy = await startProxy();
afterAll(proxy.close);
const proxyEnv = { HTTPS_PROXY: proxy.url, https_proxy: proxy.url, NO_PROXY: '', no_proxy: '' };
const tunnels = () =>
  new Set(proxy.seen.splice(0).map(({ method, target }) => `${method} https://${target}`));

async function pointOf({ url }) {
  const response = await fetch(`${url}/datasets/era5/series?variable=t2m&point=29.1,-1.6`);
  const { series, detail } = await response.json();
  return series?.[0].values ?? detail;
}

async function sumsByJob({ url }) {
  const parameters = { dataset: 'era5', variable: 't2m', point: '29.1,-1.6', format: 'json' };
  const { files } = await runRemoteJob(url, 'series', parameters);
  return (await (await fetchOnce(files[0].url)).json()).series[0].values;
}

describe.skipIf(!hasMinio)('on MinIO', () => {
  async function deployed(context, variablesFor) {
    const aws = await deploy(build, context, variablesFor);
    onTestFinished(aws.close);
    await aws.drop(`uploads/era5/${basename(era5)}`, era5);
    return aws;
  }

  test('a NetCDF put in the bucket is ingested and answers, also when every pooled connection has died', async () => {
    let relay: Awaited<ReturnType<typeof startForgetfulRelay>>;
    const aws = await deployed({}, async ({ endpoint }) => {
      relay ??= await startForgetfulRelay(Number(new URL(endpoint).port));
      return { AWS_ENDPOINT_URL_S3: `https://127.0.0.1:${relay.port}` };
    });
    onTestFinished(relay.close);
    expect(expected).toHaveLength(24);
    expect([await pointOf(aws), await sumsByJob(aws)]).toEqual([expected, expected]);

    relay.forget('reset');
    await aws.drop('uploads/again/a.nc', era5);
    expect([await pointOf(aws), await sumsByJob(aws)]).toEqual([expected, expected]);
    expect((await (await fetch(`${aws.url}/datasets/again`)).json()).uploads).toMatchObject([
      { state: 'done' },
    ]);
    // No step had to be run again.
    expect(aws.invocations.filter(({ error }) => error && error.errorType !== 'JobWaiting')).toEqual([]);
  });

  test('so it does with no Docker and through a proxy, and a file that needs GDAL is told why not', async () => {
    const aws = await deployed({ docker: 'false' }, (s3) => ({
      AWS_ENDPOINT_URL_S3: s3.endpoint,
      ...proxyEnv,
    }));
    expect([await pointOf(aws), await sumsByJob(aws)]).toEqual([expected, expected]);
    expect(tunnels()).toContain(`CONNECT ${aws.s3.endpoint}`);
    await aws.drop('uploads/picture/needs-gdal.img', join(files, 'needs-gdal.img'));
    expect((await (await fetch(`${aws.url}/datasets/picture`)).json()).uploads).toMatchObject([
      { state: 'failed', cause: expect.stringMatching(/GDAL.*without Docker/s) },
    ]);
  });
});

describe.each(nodeVersions)('the built command on Node $major', ({ path: node }) => {
  const command = (env: object, ...args: string[]) =>
    run(node, [join(build, 'app/cli.mjs'), ...args], {
      env: { ...process.env, ...trustEnv, ...proxyEnv, ...env },
    });

  test.skipIf(!node || !hasMinio)('ingests into a bucket and reads from it, through a proxy', async () => {
    const minio = await startMinio();
    onTestFinished(minio.close);
    const data = ['--data', (await minio.newStore('root')).root];
    await command(minio.env, 'ingest', era5, '--dataset', 'era5', ...data);
    const answer = await command(
      minio.env,
      'series',
      'era5',
      't2m',
      '--point=29.1,-1.6',
      '--format=json',
      ...data,
    );
    expect(JSON.parse(answer).series[0].values).toEqual(expected);
    expect(tunnels()).toContain(`CONNECT ${minio.endpoint}`);
  });

  test.skipIf(!node)('signs in to Earth Engine and downloads, through a proxy', async () => {
    const google = await startEarthEngine({ 'OTHER/RAMP': { bands: { x: (x) => x }, precision: 'DOUBLE' } });
    const front = await startTlsFront(google.access.endpoint);
    for (const { close } of [google, front]) onTestFinished(() => void close());
    const out = tempFolder();
    writeFileSync(join(out, 'key.json'), JSON.stringify({ ...google.key, token_uri: `${front.url}/token` }));
    const env = { RASTERDRILL_EE_KEY: join(out, 'key.json'), RASTERDRILL_EE_ENDPOINT: front.url };
    const asked = '--asset OTHER/RAMP --bands x --bbox 2,0,3,1 --scale 111319.49079327357 --out'.split(' ');
    const file = await command(env, 'ee', 'download', ...asked, out);
    expect(google.count('token')).toBe(1);
    // The band is the longitude of each cell's centre.
    expect(Number(await run('gdallocationinfo', ['-valonly', file.trim(), '0', '0']))).toBeCloseTo(2.5);
    expect(tunnels()).toEqual(new Set([`CONNECT ${front.url}`]));
  });
});
