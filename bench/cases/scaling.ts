import type { Timed } from '../contestants.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyPoint, anyRaggedPolygon } from '../places.ts';
import { type Row, within } from '../report.ts';
import { type Bench, medianTime, takeTurns } from './queries.ts';

/** The median time of each dataset, asked in turns about new places of its own. */
async function timesOf(
  { inputs, service }: Bench,
  rounds: number,
  places: Record<string, () => object>,
): Promise<number[]> {
  await warmPageCache(...Object.keys(places).map((dataset) => inputs.storedFolder(dataset)));
  const contestants = Object.entries(places).map(
    ([dataset, place]) =>
      (): Promise<Timed> =>
        service.series(dataset, place()),
  );
  return (await takeTurns(rounds, () => undefined, contestants)).map(medianTime);
}

const point = (side: number) => (): object => ({ point: anyPoint(side) });
const polygon = (side: number, cells: number) => (): object => ({
  geometry: anyRaggedPolygon(side, cells),
  cells: 'center',
});

export async function* scaling(bench: Bench): AsyncIterable<Row> {
  for (const name of ['small', 'tenTimesTheArea', 'tenTimesTheSteps']) await bench.inputs.stored(name);
  const points = await timesOf(bench, 900, {
    small: point(256),
    tenTimesTheArea: point(810),
    tenTimesTheSteps: point(256),
  });
  const polygons = await timesOf(bench, 15, {
    small: polygon(256, 240),
    tenTimesTheArea: polygon(810, 759),
    tenTimesTheSteps: polygon(256, 240),
  });
  // "The same" has to allow for the noise between two sets of timings.
  yield within('Ten times the area: a point', points[1], points[0], 1.15);
  yield within('Ten times the area: a polygon of ten times the cells', polygons[1], polygons[0], 4);
  yield within('Ten times the steps: a point', points[2], points[0], 11);
  yield within('Ten times the steps: a polygon', polygons[2], polygons[0], 11);
}

export async function* mesh(bench: Bench): AsyncIterable<Row> {
  await bench.inputs.stored('likeTheMesh');
  await bench.inputs.stored(
    'mesh',
    await bench.inputs.generated('mesh', 'mesh.nc', { side: 1000, steps: 100 }),
  );
  const [onMesh, onGrid] = await timesOf(bench, 900, { mesh: point(999), likeTheMesh: point(999) });
  yield within('Warm point on a mesh of a million faces, against a grid', onMesh, onGrid, 2);
}
