import { checkAgreement, type Peers, type Service, startFixedAnswer, type Timed } from '../contestants.ts';
import type { Inputs } from '../inputs.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyBox, anyPoint, anyRaggedPolygon } from '../places.ts';
import { atMost, duration, faster, median, type Row, size } from '../report.ts';

export interface Bench {
  inputs: Inputs;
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
  target: number;
  /** A new place each time. */
  place(): Asked;
}

const SIDE = 512;

function points(count: number): Asked {
  const list = Array.from({ length: count }, () => anyPoint(SIDE));
  return [
    { points: list.map(([longitude, latitude]) => ({ longitude, latitude })) },
    'points',
    { points: list },
  ];
}

function box(cells: number): Asked {
  const bbox = anyBox(SIDE, cells);
  return [{ bbox, cells: 'center' }, 'box', { box: bbox }];
}

function polygon(): Asked {
  const geometry = anyRaggedPolygon(SIDE, 480);
  return [{ geometry, cells: 'center' }, 'polygon', { geometry }];
}

export const QUERY_CASES: QueryCase[] = [
  { name: 'Point', rounds: 1500, target: 2, place: () => points(1) },
  { name: 'Mean of a 120×120 box', rounds: 15, target: 2, place: () => box(120) },
  { name: 'Mean of a 480×480 box', rounds: 3, target: 5, place: () => box(480) },
  { name: 'Mean of a ragged polygon', rounds: 3, target: 3, place: polygon },
  { name: '1,000 points', rounds: 3, target: 2, place: () => points(1000) },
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

/** The median times of two contestants whose answers must agree. */
async function race<Place>(
  name: string,
  rounds: number,
  place: () => Place,
  contestants: ((place: Place) => Promise<Timed>)[],
): Promise<number[]> {
  const results = await takeTurns(rounds, place, contestants);
  checkAgreement(name, results[0], results[1]);
  return results.map(medianTime);
}

export async function* queries({ inputs, service, peers }: Bench): AsyncIterable<Row> {
  for (const type of ['int16', 'float32'] as const) await inputs.stored(type);
  const peakMemory = service.watchMemory();
  for (const type of ['int16', 'float32'] as const) {
    const source = await inputs.netcdf(type);
    const path = await inputs.generated('zarr', `${type}.zarr`, { source });
    for (const { name, rounds, target, place } of QUERY_CASES) {
      await warmPageCache(inputs.storedFolder(type), path);
      const isShape = name.startsWith('Mean');
      const [ours, theirs, weighted] = await takeTurns(rounds, place, [
        ([parameters]) => service.series(type, parameters),
        ([, method, parameters]) => peers.ask(method, { path, ...parameters }),
        ...(isShape
          ? [([parameters]: Asked) => service.series(type, { ...parameters, cells: 'exact' })]
          : []),
      ]);
      checkAgreement(name, ours, theirs);
      yield faster(`${name}, ${type}, against xarray + Zarr`, medianTime(ours), medianTime(theirs), target);
      if (isShape)
        yield faster(
          "… area-weighted, against xarray's plain mean",
          medianTime(weighted),
          medianTime(theirs),
        );
    }
    const tiff = await inputs.generated('geotiff', `${type}.tif`, { source });
    const packing =
      type === 'int16' ? { scale: 0.01, offset: 285, fill: -32767 } : { scale: 1, offset: 0, fill: -32767 };
    await warmPageCache(inputs.storedFolder(type), tiff);
    const [ours, theirs] = await race('Point', 21, () => anyPoint(SIDE), [
      ([longitude, latitude]) => service.series(type, { points: [{ longitude, latitude }] }),
      (point) => peers.ask('locationinfo', { path: tiff, point, ...packing }),
    ]);
    yield faster(`Point, ${type}, against gdallocationinfo`, ours, theirs, 100);
  }
  await service.series('float32', { bbox: anyBox(SIDE, 200), stats: ['median', 'p90'] });
  yield atMost(
    'Peak memory of `serve` over those queries and a 200×200 median',
    peakMemory(),
    512 * 2 ** 20,
    size,
  );
}

export async function* collection({ inputs, service, peers }: Bench): AsyncIterable<Row> {
  const path = await inputs.generated('collection', 'files', { width: 360, height: 360, steps: 864 });
  await inputs.stored('files', `${path}/*.nc`);
  await warmPageCache(inputs.storedFolder('files'), path);
  const [ours, theirs] = await race('Collection', 21, () => anyPoint(360), [
    ([longitude, latitude]) => service.series('files', { points: [{ longitude, latitude }] }),
    (point) => peers.ask('files', { path, point }),
  ]);
  yield faster('Point in 864 one-step files, against an h5py loop', ours, theirs, 100);
}

/** How much of a point's time is HTTP between two Node processes. */
export async function* floor({ inputs, service }: Bench): AsyncIterable<Row> {
  await inputs.stored('int16');
  await warmPageCache(inputs.storedFolder('int16'));
  const fixed = await startFixedAnswer();
  const contestants = [service, fixed].map(
    (server) =>
      ([parameters]: Asked) =>
        server.series('int16', parameters),
  );
  const [ours, least] = (await takeTurns(1500, () => points(1), contestants).finally(fixed.stop)).map(
    medianTime,
  );
  const name = 'Point, int16, against a server that sends a fixed answer';
  yield { name, ours: duration(ours), other: duration(least), result: `${(ours / least).toFixed(2)}×` };
}
