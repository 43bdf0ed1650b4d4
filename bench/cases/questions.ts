// Formulas, dated points and periods.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { checkAgreement, type Peers, startPeers } from '../contestants.ts';
import { NETCDFS } from '../inputs.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyBelow, anyBox, anyPoint, pointIn } from '../places.ts';
import { faster, type Row, within } from '../report.ts';
import { type Bench, medianTime, takeTurns } from './queries.ts';

const { width: SIDE, steps: STEPS } = NETCDFS.plain;
/** Large enough for a box to lie anywhere, and quick to ingest. */
const WIND_SIDE = 160;

async function made(
  { inputs }: Bench,
  peers: Peers,
  method: string,
  name: string,
  settings: object,
): Promise<string> {
  const path = join(inputs.folder, name);
  if (!existsSync(path)) await peers.ask(method, { path, ...settings });
  return path;
}

async function windSpeed(name: string, bench: Bench, peers: Peers): Promise<Row> {
  const { inputs, service } = bench;
  const source = await made(bench, peers, 'make_wind', 'wind.nc', { side: WIND_SIDE, steps: STEPS });
  const path = await made(bench, peers, 'make_zarr', 'wind.zarr', { source, chunks: [STEPS, 16, 16] });
  await inputs.stored('wind', source);
  await warmPageCache(inputs.storedFolder('wind'), path);
  const [ours, theirs] = await takeTurns(5, () => anyBox(WIND_SIDE, 120), [
    ({ bbox }) => service.series('wind', { expression: 'hypot(u, v)', bbox, cells: 'center' }),
    ({ row, column }) => peers.ask('speed', { path, row, column, size: 120 }),
  ]);
  checkAgreement(name, ours, theirs);
  return faster(name, medianTime(ours), medianTime(theirs), 2);
}

async function datedPoints(name: string, bench: Bench, peers: Peers): Promise<Row> {
  const { inputs, service } = bench;
  const source = await inputs.netcdf('plain');
  const byStep = await made(bench, peers, 'make_zarr', 'plain-by-step.zarr', {
    source,
    chunks: [1, SIDE, SIDE],
  });
  const layouts = [await inputs.zarr('plain'), byStep];
  await inputs.stored('plain');
  await warmPageCache(inputs.storedFolder('plain'), ...layouts);
  const any = (limit: number): number[] => Array.from({ length: 10_000 }, () => anyBelow(limit));
  const track = () => ({ steps: any(STEPS), rows: any(SIDE), columns: any(SIDE) });
  const [ours, ...theirs] = await takeTurns(3, track, [
    ({ steps, rows, columns }) => {
      const points = steps.map((step, i) => {
        const [longitude, latitude] = pointIn(rows[i], columns[i]);
        return { longitude, latitude, time: new Date(Date.UTC(2000, 0, 1 + step, 3)).toISOString() };
      });
      return service.series('plain', { points });
    },
    ...layouts.map((path) => (indices: object) => peers.ask('dated', { path, ...indices })),
  ]);
  for (const timed of theirs) checkAgreement(name, ours, timed);
  return faster(name, medianTime(ours), Math.min(...theirs.map(medianTime)), 2);
}

async function yearlyMeans(name: string, { inputs, service }: Bench, cube: 'plain' | 'hourly'): Promise<Row> {
  await inputs.stored(cube);
  await warmPageCache(inputs.storedFolder(cube));
  // Each has points of its own, so that neither finds what the other has read.
  const places = () => [0, 1].map(() => anyPoint(NETCDFS[cube].width));
  const [yearly, raw] = await takeTurns(cube === 'plain' ? 600 : 9, places, [
    ([point]) => service.series(cube, { point, period: 'year' }),
    ([, point]) => service.series(cube, { point }),
  ]);
  return within(name, medianTime(yearly), medianTime(raw), 1.2);
}

export async function* questions(bench: Bench): AsyncIterable<Row> {
  const peers = startPeers('questions.py');
  const cases: Record<string, (name: string) => Promise<Row>> = {
    'Mean of `hypot(u, v)` over a 120×120 box': (name) => windSpeed(name, bench, peers),
    '10,000 dated points': (name) => datedPoints(name, bench, peers),
    'Yearly means of a point, to its 2,000 days': (name) => yearlyMeans(name, bench, 'plain'),
    'Yearly means of a point, to its 350,016 hours': (name) => yearlyMeans(name, bench, 'hourly'),
  };
  try {
    for (const [name, run] of Object.entries(cases)) if (bench.wants(name)) yield await run(name);
  } finally {
    peers.stop();
  }
}
