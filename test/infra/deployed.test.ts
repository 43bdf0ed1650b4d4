import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { callApi, runRemoteJob } from '../../cli/remote-api.ts';
import { S3Store } from '../../lib/store/s3.ts';
import { listObjects } from '../../lib/store/store.ts';
import { sharedBuild } from '../built/build.ts';
import { trustEnv } from '../built/tls.ts';
import { eventually, python, run, tempFolder } from '../support/tools.ts';
import { deploy } from './deployment.ts';
import { TRACE_ID } from './lambda.ts';

const SKOPE = '/timeseries-service/api/v1/timeseries';
const [STEPS, SIDE] = [200, 64];
const { folder: build } = await sharedBuild();
const files = tempFolder();
let aws: Awaited<ReturnType<typeof deploy>>;

/** In both files a cell holds 10,000 × step + 100 × row + column, with rows counted from the south. */
const cellValues = (steps: number, row: number, column: number) =>
  Array.from({ length: steps }, (_, step) => 10_000 * step + 100 * row + column);

const FIXTURES = `
import sys, numpy as np, xarray as xr, pandas as pd
def write(name, steps, side, value):
    t, y, x = np.ogrid[:steps, :side, :side]
    coords = {'time': pd.date_range('2000-01-01', periods=steps),
              'lat': ('lat', np.arange(side) + .5, {'units': 'degrees_north'}),
              'lon': ('lon', np.arange(side) + .5, {'units': 'degrees_east'})}
    xr.Dataset({'v': (('time', 'lat', 'lon'), value(t, y, x))}, coords).to_netcdf(f'{sys.argv[1]}/{name}')
counting = lambda t, y, x: (10000 * t + 100 * y + x).astype('f4')
write('small.nc', 3, 4, counting)
write('days.nc', 20, 4, counting)
for day in range(20): xr.open_dataset(f'{sys.argv[1]}/days.nc').isel(time=[day]).to_netcdf(f'{sys.argv[1]}/day{day}.nc')
write('large.nc', ${STEPS}, ${SIDE}, counting)
write('noise.nc', 150, 64, lambda t, y, x: np.random.default_rng(1).random((150, 64, 64)))
`;

const get = async (path: string) => (await fetch(aws.url + path)).json();
const stepsOf = (id: string) =>
  aws.invocations
    .filter(({ event, error }) => event.id === id && error?.errorType !== 'JobWaiting')
    .map(({ event }) => event.step);
const lastJob = () => aws.invocations.findLast(({ event }) => event.step).event.id;

const drop = (key: string, file: string) => aws.drop(key, join(files, file));

/** A warm Lambda may hold on to "no such dataset" for a few seconds. */
const answer = (path: string) =>
  eventually(async () => {
    const response = await fetch(aws.url + path);
    return response.ok && response.json();
  }, 20);

beforeAll(async () => {
  await python(FIXTURES, files);
  const partBytes = String((STEPS * SIDE * SIDE * 4) / 4);
  aws = await deploy(
    build,
    { prefix: 'my/root', allowedSources: 's3://archive/open', maxProcessingTime: 25_000 },
    () => ({
      RASTERDRILL_INGEST_PART_BYTES: partBytes,
    }),
  );
});
afterAll(() => aws?.close());
afterEach(() => expect(aws.denied.splice(0)).toEqual([]));

describe('the built Lambdas, run as the template says', () => {
  test('a NetCDF dropped in the bucket answers, whatever its name', async () => {
    await drop('my/root/uploads/my obs/a+b (1) é%20.nc', 'small.nc');
    expect((await answer(`${SKOPE}/my%20obs/v/?longitude=2.5&latitude=1.5`)).values).toEqual(
      cellValues(3, 1, 2),
    );
    const { series } = await get('/datasets/my%20obs/series?point=0.5,0.5&point=3.5,2.5');
    expect(series.map(({ values }) => values)).toEqual([cellValues(3, 0, 0), cellValues(3, 2, 3)]);
  });

  test('a bad file is recorded, and is no error of the Lambda', async () => {
    await aws.store.write('my/root/uploads/bad/login.nc', Buffer.from('<html>Please log in</html>'));
    await aws.notify('my/root/uploads/bad/login.nc');
    await aws.settled();
    expect(aws.invocations.at(-1).result).toEqual({ batchItemFailures: [] });
    expect((await get('/datasets/bad')).uploads).toMatchObject([{ name: 'login.nc', state: 'failed' }]);
  });

  test('files copied together are committed together, and a bad file or message fails alone', async () => {
    const keys = Array.from({ length: 20 }, (_, day) => `my/root/uploads/year/day${day}.nc`);
    for (const [day, key] of keys.entries())
      await aws.store.write(key, { file: join(files, `day${day}.nc`) });
    await aws.store.write('my/root/uploads/year/cut.nc', Buffer.from('CDF'));
    await aws.queue.send({ Service: 'Amazon S3', Event: 's3:TestEvent', Bucket: aws.bucket });
    const { MessageId } = await aws.queue.send('not JSON');
    for (const key of [...keys, keys[0], 'my/root/uploads/year/cut.nc']) await aws.notify(key);
    await aws.settled();
    expect(aws.invocations.at(-1).result).toEqual({ batchItemFailures: [{ itemIdentifier: MessageId }] });
    const commits = aws.calls.filter(
      ({ action, resource }) => action === 's3:PutObject' && resource.endsWith('/year/manifest.json'),
    );
    expect(commits.length).toBeGreaterThan(0);
    expect(commits.length).toBeLessThanOrEqual(2);
    expect((await answer('/datasets/year/series?point=2.5,1.5')).series[0].values).toEqual(
      cellValues(20, 1, 2),
    );
    expect(aws.calls.map(({ action }) => action)).toContain('sqs:ChangeMessageVisibility');
  });

  test('the maintenance queues a file that no event announced', async () => {
    await aws.store.write('my/root/uploads/quiet/a.nc', { file: join(files, 'small.nc') });
    const [{ Arn, Input }] = aws.template
      .all('AWS::Events::Rule')
      .find((rule) => rule.ScheduleExpression).Targets;
    // It passes over a file that is only seconds old.
    const found = await eventually(async () => {
      expect(await aws.invoke(Arn, JSON.parse(Input))).toEqual({ result: null });
      await aws.settled();
      return (await get('/datasets/quiet/series?point=0.5,0.5')).series;
    });
    expect(found[0].values).toEqual(cellValues(3, 0, 0));
    expect(aws.calls.map(({ action }) => action)).toContain('sqs:SendMessage');
  });

  test('a request has a file converted that was there before the deployment', async () => {
    await aws.store.write('my/root/data/old_v.nc', { file: join(files, 'small.nc') });
    const path = `${SKOPE}/old/v?longitude=0.5&latitude=3.5`;
    const first = await fetch(aws.url + path);
    expect([first.status, first.headers.has('retry-after')]).toEqual([503, true]);
    await aws.settled();
    expect((await answer(path)).values).toEqual(cellValues(3, 3, 0));
  });

  test('a large file goes through the state machine in parts', async () => {
    await drop('my/root/uploads/large/large.nc', 'large.nc');
    const steps = stepsOf(lastJob());
    expect(steps.join()).toMatch(/^plan(,part){4,},finish$/);
    const corners = [
      [0, 0],
      [63, 0],
      [0, 63],
      [63, 63],
      [31, 32],
    ];
    const query = corners.map(([row, column]) => `point=${column + 0.5},${row + 0.5}`).join('&');
    const { series } = await answer(`/datasets/large/series?${query}`);
    expect(series.map(({ values }) => values)).toEqual(
      corners.map(([row, column]) => cellValues(STEPS, row, column)),
    );
    expect((await get('/datasets/large')).uploads).toMatchObject([{ state: 'done' }]);
  });

  test('an answer too large for Lambda is a 303 to the bucket', async () => {
    await drop('my/root/uploads/noise/noise.nc', 'noise.nc');
    await answer('/datasets/noise/series?point=1,1');
    const response = await fetch(`${aws.url}/datasets/noise/series?bbox=all&stats=values`, {
      redirect: 'manual',
    });
    expect(response.status).toBe(303);
    const location = response.headers.get('location');
    expect(location).toMatch(/\/my\/root\/_rasterdrill\/results\/.*X-Amz-Signature=/);
    const [{ values }] = (await (await fetch(location)).json()).series;
    const sums = await python(
      "import sys, json, xarray; print(json.dumps(xarray.open_dataset(sys.argv[1]).v.sum(['lat', 'lon']).values.tolist()))",
      join(files, 'noise.nc'),
    );
    expect(values.map((cells) => cells.reduce((a, b) => a + b))).toEqual(
      sums.map((sum) => expect.closeTo(sum, 8)),
    );
  });

  test.each([
    ['POST', '/jobs'],
    ['POST', '/jobs/'],
    ['POST', '//jobs'],
    ['POST', '/%6Aobs'],
    ['POST', '/%256Aobs'],
    ['POST', '/jobs%2F'],
    ['POST', '/JOBS'],
    ['POST', '/datasets/large/uploads/'],
    ['POST', '/datasets/a%252Fb/uploads'],
    ['DELETE', '/datasets/large/'],
    ['GET', '/jobs/x/'],
    ['HEAD', '/jobs/x'],
  ])('an unsigned %s %s is refused', async (method, path) => {
    const response = await fetch(aws.url + path, {
      method,
      body: method === 'POST' ? '{"name":"a.nc"}' : undefined,
    });
    // A 404 must be the router's, which a guarded route's handler never gives.
    if (response.status === 404) expect((await response.json()).detail).toMatch(/^There is nothing at/);
    else expect(response.status).toBe(403);
  });

  test('an export job is signed, runs, and its file is fetched from the bucket', async () => {
    const out = tempFolder();
    const job = await runRemoteJob(
      aws.url,
      'export',
      { dataset: 'my obs', variable: 'v', format: 'netcdf' },
      out,
    );
    expect(job.files[0].url).toContain('X-Amz-Signature=');
    const script =
      'import sys, json, xarray; v = xarray.open_dataset(sys.argv[1]).v; print(json.dumps([float(v.sum()), v.size]))';
    // Each of 3 steps has 16 cells, and each of 4 rows or columns 12.
    expect(await python(script, job.paths[0])).toEqual([16 * 30_000 + 12 * 600 + 12 * 6, 48]);
  });

  test("a job that fails in a part shows that part's cause, and is not tried again", async () => {
    await drop('my/root/uploads/broken/a.nc', 'small.nc');
    for (const { key, size } of await listObjects(aws.store, 'my/root/_rasterdrill/datasets/broken/'))
      if (!/\.json(\.gz)?$/.test(key)) await aws.store.write(key, Buffer.alloc(size));
    await expect(runRemoteJob(aws.url, 'export', { dataset: 'broken', variable: 'v' })).rejects.toThrow(
      /damaged/,
    );
    await aws.settled();
    expect(stepsOf(lastJob())).toEqual(['plan', 'part', 'fail', 'fail']);
  });

  test('a job outlasts throttling, and waits while other jobs hold every slot', async () => {
    const slots = [0, 1, 2, 3].map((slot) => `my/root/_rasterdrill/slots/${slot}`);
    const holder = Buffer.from(JSON.stringify({ until: Date.now() + 600_000, token: 'another job' }));
    for (const key of slots) await aws.store.write(key, holder);
    let refusals = 200;
    aws.account.throttles = () => refusals-- > 0;
    const job = runRemoteJob(aws.url, 'series', { dataset: 'my obs', point: '0.5,0.5' });
    await eventually(async () => aws.invocations.at(-1).error?.errorType === 'JobWaiting');
    await aws.store.delete(slots[2]);
    expect(await job).toMatchObject({ state: 'done' });
    await aws.settled();
    expect(await listObjects(aws.store, 'my/root/_rasterdrill/slots/')).toHaveLength(3);
    for (const key of slots) await aws.store.delete(key);
  });

  test('the command asks for more places than fit in a URL', async () => {
    const points = Array(900).fill('--point=3.5,2.5');
    expect((await fetch(`${aws.url}/datasets/large/series?${'point=3.5,2.5&'.repeat(900)}`)).status).toBe(
      414,
    );
    const args = [
      join(build, 'app/cli.mjs'),
      'series',
      'my obs',
      ...points,
      '--format=json',
      '--url',
      aws.url,
    ];
    const { series } = JSON.parse(
      await run(process.execPath, args, { env: { ...process.env, ...trustEnv } }),
    );
    expect(series.map(({ values }) => values)).toEqual(points.map(() => cellValues(3, 2, 3)));
  });

  test('the API may delete a dataset that has a kept mesh', async () => {
    const mesh = 'my/root/_rasterdrill/datasets/noise/meshes/grid.nc';
    await aws.store.write(mesh, Buffer.from('mesh'));
    expect((await callApi(aws.url, '/datasets/noise', { method: 'DELETE' })).status).toBe(200);
    expect(await aws.store.stat(mesh)).toBeUndefined();
  });

  test('a job reads the allowed sources, and no others', async () => {
    await aws.s3.client.send(new CreateBucketCommand({ Bucket: 'archive' }));
    await new S3Store('s3://archive', aws.s3.client).write('open/a.nc', { file: join(files, 'small.nc') });
    await runRemoteJob(aws.url, 'import', { dataset: 'imported', sources: ['s3://archive/open/a.nc'] });
    expect((await answer('/datasets/imported/series?point=1.5,2.5')).series[0].values).toEqual(
      cellValues(3, 2, 1),
    );
    const elsewhere = runRemoteJob(aws.url, 'import', {
      dataset: 'imported',
      sources: ['s3://archive/closed/a.nc'],
    });
    await expect(elsewhere).rejects.toThrow(/not among the sources/);
  });

  test('an execution that is stopped ends its job', async () => {
    const id = '00000000-0000-4000-8000-000000000000';
    const record = { id, type: 'series', runner: 'aws', state: 'running', created: '', updated: '' };
    await aws.store.write(`my/root/_rasterdrill/jobs/${id}/job.json`, Buffer.from(JSON.stringify(record)));
    const [{ Arn, InputTransformer }] = aws.template
      .all('AWS::Events::Rule')
      .find((rule) => rule.EventPattern).Targets;
    const event = { '$.detail.name': id, '$.detail.status': 'ABORTED' };
    const input = InputTransformer.InputTemplate.replace(/<([^>]+)>/g, (_, name) =>
      JSON.stringify(event[InputTransformer.InputPathsMap[name]]),
    );
    await aws.invoke(Arn, JSON.parse(input));
    expect(await (await callApi(aws.url, `/jobs/${id}`)).json()).toMatchObject({
      state: 'failed',
      cause: expect.stringMatching(/stopped/),
    });
  });

  test('logs are JSON with the request id, and carry the metrics that the alarms watch', async () => {
    const requestId = (await fetch(`${aws.url}/datasets`)).headers.get('x-request-id');
    const line = await eventually(
      async () => aws.logs('api').find((logged) => logged.requestId === requestId),
      10,
    );
    expect(line).toMatchObject({ level: 'INFO', method: 'GET', path: '/datasets', status: 200 });
    const published = ['api', 'ingest', 'jobs']
      .flatMap(aws.logs)
      .flatMap(({ _aws, service }) =>
        (_aws?.CloudWatchMetrics ?? []).flatMap(({ Namespace, Dimensions, Metrics }) =>
          Metrics.map(({ Name }) => `${Namespace} ${Name} ${Dimensions}=${service}`),
        ),
      );
    const watched = aws.template
      .all('AWS::CloudWatch::Alarm')
      .filter(({ Namespace }) => !Namespace.startsWith('AWS/'));
    expect(watched).toHaveLength(3);
    for (const { Namespace, MetricName, Dimensions } of watched)
      expect(published).toContain(`${Namespace} ${MetricName} ${Dimensions[0].Name}=${Dimensions[0].Value}`);
  });

  test('the smoke test passes, and fails where there is no service', async () => {
    const smoke = (...args: string[]) =>
      new Promise((resolve) => {
        execFile(
          process.execPath,
          [join(build, 'app/smoke.mjs'), ...args],
          { env: { ...process.env, ...trustEnv } },
          (error, stdout) => resolve({ code: error?.code ?? 0, stdout }),
        );
      });
    expect(await smoke(aws.url, '--write')).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^(ok .*\n){13}$/),
    });
    expect(await smoke(aws.s3.endpoint)).toMatchObject({ code: 1 });
    await aws.settled();
  });

  test("every function passes its invocation's trace id on", () => {
    const signed = aws.calls.filter(({ headers }) => headers.authorization);
    expect(new Set(signed.map(({ by, headers }) => `${by} ${headers['x-amzn-trace-id']}`))).toEqual(
      new Set(['api', 'ingest', 'jobs'].map((kind) => `${kind} ${TRACE_ID}`)),
    );
  });

  test('no event was for one of our own objects', () => {
    const keys = aws.invocations.flatMap(
      ({ event }) => event.Records?.map((record) => JSON.stringify(record)) ?? [],
    );
    expect(keys.length).toBeGreaterThan(4);
    expect(keys.filter((key) => key.includes('_rasterdrill'))).toEqual([]);
  });
});
