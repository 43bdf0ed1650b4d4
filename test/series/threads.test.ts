import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { useQueryThreads } from '../../cli/server/threads.ts';
import { series } from '../../lib/series/series.ts';
import { useThreads } from '../../lib/series/threads/helpers.ts';
import { openServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { eventually } from '../support/tools.ts';
import { boxFeature, collection, expectClose } from './support.ts';

const folder = await mkdtemp(join(tmpdir(), 'threads-'));
const settings = parseSettings({}, { data: folder });
const services = await openServices(settings);
const pool = useQueryThreads(settings, 'server');
const STEPS = 260;
const grid = lonLatGrid(128, 128, 0, 64, 0.5);
/** Linear, so that the mean and the median of a box are the value at its middle. */
const v = { grid, time: days(STEPS), storedAt: (step, row, column) => step + 3 * row + 5 * column };

/** For each task since the last look, whether a thread did it. */
const done = [];
const watched = {
  count: pool.count,
  async run(...args) {
    const result = await pool.run(...args);
    done.push(result !== undefined);
    return result;
  },
};

const MEDIAN = { variable: 'v', bbox: 'all', cells: 'center', stats: 'median' };
const atMiddle = (row, column) => Array.from({ length: STEPS }, (_, step) => step + 3 * row + 5 * column);

beforeAll(async () => {
  const w = {
    name: 'w',
    grid,
    time: days(STEPS),
    dataType: 'int8',
    storedAt: (step) => (step === 99 ? -1 : 1),
  };
  await addVariables(services, 'd', [v, w], { maps: false });
  useThreads(watched);
  // Until a thread has started, the main one does the work.
  await eventually(async () => {
    expectClose((await series(services, 'd', MEDIAN)).series[0].values, atMiddle(63.5, 63.5));
    return done.splice(0).every(Boolean);
  });
});

afterAll(async () => {
  useThreads(undefined);
  await pool.close();
  await rm(folder, { recursive: true });
});

test('threads give the digits that one thread gives, for many shapes, for many points and for a formula', async () => {
  const strips = Array.from({ length: 16 }, (_, i) => boxFeature(4 * i + 0.1, 0.2, 4 * i + 4.1, 63.9));
  const questions = [
    { variable: 'v', geometry: collection(...strips), features: 'each', stats: 'mean,std,p90,max' },
    {
      variable: 'v',
      point: Array.from({ length: 900 }, (_, i) => `${(i * 7.3) % 64},${0.1 + ((i * 1.9) % 63)}`),
    },
    { expression: 'v * v', bbox: 'all', cells: 'center' },
  ];
  for (const question of questions) {
    useThreads(undefined);
    const alone = await series(services, 'd', question);
    useThreads(watched);
    expect(await series(services, 'd', question)).toEqual(alone);
    expect(done.length).toBeGreaterThan(1);
    expect(done.splice(0)).not.toContain(false);
  }
});

test('a place that is cut into bands of rows has the totals of the whole', async () => {
  const { series: found } = await series(services, 'd', {
    ...MEDIAN,
    expression: 'x=abs(v)',
    variable: undefined,
    stats: 'mean,min,count,std',
  });
  expect(done.splice(0).length).toBeGreaterThan(1);
  expectClose(found[0].values, atMiddle(63.5, 63.5));
  expectClose(found[1].values, atMiddle(0, 0));
  expectClose(found[2].values, Array(STEPS).fill(128 * 128));
  expectClose(found[3].values, Array(STEPS).fill(Math.sqrt(((9 + 25) * (128 ** 2 - 1)) / 12)));
});

test('a fault in a thread reaches the user, and a query that is stopped frees its thread', async () => {
  const refusal = { code: 'bad-request', message: expect.stringContaining('are negative') };
  await expect(series(services, 'd', { ...MEDIAN, weights: 'w' })).rejects.toMatchObject(refusal);
  const stop = new AbortController();
  const run = (...args) => {
    setImmediate(() => stop.abort(new Error('Gone')));
    return pool.run(...args);
  };
  useThreads({ count: 1, run });
  await expect(series(services, 'd', MEDIAN, stop.signal)).rejects.toThrow('Gone');
  useThreads(watched);
  expectClose((await series(services, 'd', MEDIAN)).series[0].values, atMiddle(63.5, 63.5));
});

test('data that the threads do not see as the main thread does is read by the main thread', async () => {
  const other = testServices();
  await addVariables(other, 'd', [{ ...v, storedAt: () => 7 }], { maps: false });
  done.length = 0;
  expect(new Set((await series(other, 'd', MEDIAN)).series[0].values)).toEqual(new Set([7]));
  expect(new Set(done)).toEqual(new Set([false]));
});
