// The questions that people ask most, each against the best Python method on the layout that suits it best.
import { checkAgreement, type Peers, type Service, type Timed } from '../contestants.ts';
import type { Inputs, NetcdfName } from '../inputs.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyBelow, anyBox, anyRaggedPolygon, anyTiling, pointIn } from '../places.ts';
import { atMost, duration, faster, median, type Row, size } from '../report.ts';

export interface Bench {
  inputs: Inputs;
  /** The built command's script. */
  command: string;
  service: Service;
  peers: Peers;
  /** Whether `--only` lets a row of this name run. */
  wants(name: string): boolean;
}

/** Our parameters, then the peer's method and parameters. */
type Asked = [ours: object, method: string, theirs: object];

export interface QueryCase {
  name: string;
  rounds: number;
  /** On the plain cube. */
  target?: number;
  /** The peer reads the NetCDF, which is compressed a step at a time, and not a Zarr chunked for series. */
  byStep?: boolean;
  /** A new place each time. */
  place(): Asked;
}

const [SIDE, STEPS] = [512, 2000];

function points(count: number, side = SIDE): Asked {
  const cells = Array.from({ length: count }, () => [anyBelow(side), anyBelow(side)]);
  const list = cells.map(([row, column]) => pointIn(row, column));
  return [{ points: list.map(([longitude, latitude]) => ({ longitude, latitude })) }, 'points', { cells }];
}

function box(size: number, statistic: string, steps = STEPS): Asked {
  const { bbox, row, column } = anyBox(SIDE, size);
  const first = anyBelow(STEPS - steps);
  const day = (step: number): string => new Date(Date.UTC(2000, 0, 1 + step)).toISOString().slice(0, 10);
  const window = steps < STEPS && { start: day(first), end: day(first + steps - 1) };
  return [
    { bbox, cells: 'center', stats: statistic, ...window },
    'box',
    { row, column, size, statistic, first, last: first + steps },
  ];
}

function tiling(): Asked {
  const geometries = anyTiling(SIDE, 40, 25);
  const features = geometries.map((geometry) => ({ type: 'Feature', properties: {}, geometry }));
  const geometry = { type: 'FeatureCollection', features };
  return [{ geometry, features: 'each', cells: 'center' }, 'polygons', { geometries }];
}

function ragged(): Asked {
  const geometry = anyRaggedPolygon(SIDE, 480);
  return [{ geometry, cells: 'center' }, 'polygons', { geometries: [geometry] }];
}

export const QUERY_CASES: QueryCase[] = [
  { name: 'Point', rounds: 900, target: 2, place: () => points(1) },
  { name: 'Mean of a 120×120 box', rounds: 15, target: 6, place: () => box(120, 'mean') },
  { name: 'Mean of a 480×480 box', rounds: 3, target: 25, place: () => box(480, 'mean') },
  { name: 'Median of a 120×120 box', rounds: 5, target: 2, place: () => box(120, 'median') },
  { name: 'Means of 1,000 polygons', rounds: 3, target: 3, place: tiling },
  {
    name: 'Mean of a 480×480 box over 30 steps',
    rounds: 15,
    target: 2,
    byStep: true,
    place: () => box(480, 'mean', 30),
  },
  {
    name: 'Median of a 480×480 box at one step',
    rounds: 90,
    target: 1,
    byStep: true,
    place: () => box(480, 'median', 1),
  },
  { name: 'Mean of a ragged polygon', rounds: 3, place: ragged },
  { name: '1,000 points', rounds: 3, place: () => points(1000) },
];

/** A shared machine's speed drifts, so the contestants take this many turns each. */
const TURNS = 15;

/** The times of each contestant for the same new places, less a warm-up on a third as many. */
export async function takeTurns<Place>(
  rounds: number,
  place: () => Place,
  contestants: ((place: Place) => Promise<Timed>)[],
): Promise<Timed[][]> {
  const warmUps = Math.ceil(rounds / 3);
  const results = contestants.map((): Timed[] => []);
  while (results[0].length < warmUps + rounds) {
    const places = Array.from({ length: Math.ceil(rounds / TURNS) }, place);
    for (const [index, answer] of contestants.entries())
      for (const each of places) results[index].push(await answer(each));
  }
  return results.map((timed) => timed.slice(-rounds));
}

export function medianTime(timed: readonly Timed[]): number {
  return median(timed.map(({ ms }) => ms));
}

async function race(
  { inputs, service, peers }: Bench,
  cube: NetcdfName,
  { name, rounds, target, byStep, place }: QueryCase,
): Promise<Row> {
  await inputs.stored(cube);
  const path = await (byStep ? inputs.netcdf(cube) : inputs.zarr(cube, cube === 'hourly' ? 2 : 16));
  const gaps = { has_gaps: cube === 'int16' || cube === 'float32' };
  await warmPageCache(inputs.storedFolder(cube), path);
  const [ours, theirs] = await takeTurns(rounds, place, [
    ([parameters]) => service.series(cube, parameters),
    ([, method, parameters]) => peers.ask(method, { path, ...parameters, ...(method !== 'points' && gaps) }),
  ]);
  checkAgreement(name, ours, theirs);
  return faster(name, medianTime(ours), medianTime(theirs), target);
}

/** The time of points that are asked one after another while a heavy query runs. */
async function pointBesideHeavy({ service }: Bench): Promise<Row> {
  let isDone = false;
  const heavy = service.series('plain', box(480, 'median')[0]).finally(() => {
    isDone = true;
  });
  const times: number[] = [];
  while (!isDone) times.push((await service.series('plain', points(1)[0])).ms);
  const slow = times.toSorted((a, b) => a - b)[Math.floor(0.99 * times.length)];
  const result = `99% within ${duration(slow)}; the median took ${duration((await heavy).ms)}`;
  return {
    name: 'Point, while the median of a 480×480 box is worked out',
    ours: duration(median(times)),
    result,
  };
}

/** The cube that is the peers' best case: int16 with a fill value, but no packing and no missing cell. */
export async function* queries(bench: Bench): AsyncIterable<Row> {
  const hours = { name: 'Point over 350,016 hours', rounds: 9, target: 3, place: () => points(1, 16) };
  const cases = [...QUERY_CASES, hours].filter(({ name }) => bench.wants(name));
  for (const one of cases) await bench.inputs.stored(one === hours ? 'hourly' : 'plain');
  const peakMemory = bench.service.watchMemory();
  for (const one of cases) yield await race(bench, one === hours ? 'hourly' : 'plain', one);
  if (bench.wants('while')) yield await pointBesideHeavy(bench);
  yield atMost('Peak memory of `serve`, all its threads and processes', peakMemory(), 768 * 2 ** 20, size);
}

/** Cubes with an island of missing cells, of which one is packed with a float32 scale. They have no targets. */
export async function* otherCubes(bench: Bench): AsyncIterable<Row> {
  for (const [cube, label] of [
    ['int16', 'packed int16'],
    ['float32', 'float32'],
  ] as const) {
    for (const one of QUERY_CASES.filter(({ target }) => target)) {
      const name = `${one.name}, ${label}`;
      const rounds = Math.ceil(one.rounds / 3);
      if (bench.wants(name)) yield await race(bench, cube, { ...one, name, rounds, target: undefined });
    }
  }
}
