// How soon a request hears that its shapes are past a limit. Each is as near to the other limits as it can be.
import type { Position } from 'geojson';
import { CELL, NORTH } from '../inputs.ts';
import { anyBelow } from '../places.ts';
import { atMost, duration, median, type Row } from '../report.ts';
import type { Bench } from './queries.ts';

const SIDE = 512;

const times = <T>(length: number, make: (index: number) => T): T[] =>
  Array.from({ length }, (_, i) => make(i));
const anywhere = (side = SIDE): number => anyBelow(1000 * side) / 1000;

/** From columns and rows. */
function closed(corners: Position[]): Position[][] {
  const ring = corners.map(([column, row]) =>
    [column * CELL, NORTH - row * CELL].map((x) => Number(x.toFixed(6))),
  );
  return [[...ring, ring[0]]];
}

function circle(vertices: number, radius: number): Position[][] {
  const [column, row] = times(2, () => radius + anywhere(SIDE - 2 * radius));
  const angles = times(vertices, (i) => (2 * Math.PI * i) / vertices);
  return closed(angles.map((angle) => [column + radius * Math.cos(angle), row + radius * Math.sin(angle)]));
}

const polygon = (coordinates: Position[][]): object => ({ type: 'Polygon', coordinates });
const scribble = (vertices: number): Position[][] => closed(times(vertices, () => [anywhere(), anywhere()]));

function each(geometries: object[]): object {
  const features = geometries.map((geometry) => ({ type: 'Feature', properties: {}, geometry }));
  return { geometry: { type: 'FeatureCollection', features }, features: 'each' };
}

const REQUESTS: Record<string, () => object> = {
  'too many vertices': () => ({ geometry: polygon(circle(310_000, 200)) }),
  'one outline too long': () => ({ geometry: polygon(scribble(290_000)) }),
  'a polygon that crosses itself too often': () => ({ geometry: polygon(scribble(5000)) }),
  'polygons that cross each other too often': () => ({
    geometry: { type: 'MultiPolygon', coordinates: times(2500, () => circle(100, 80)) },
  }),
  'outlines too long in all': () => each(times(5000, () => polygon(circle(50, 40)))),
  'lines too long in all': () =>
    each(times(2000, () => ({ type: 'LineString', coordinates: scribble(4)[0] }))),
  'too many values to read': () => ({
    ...each(times(400, () => polygon(circle(700, 200)))),
    stats: 'median',
  }),
};

export async function* refusals({ inputs, service, wants }: Bench): AsyncIterable<Row> {
  await inputs.stored('plain');
  for (const [name, request] of Object.entries(REQUESTS).filter(([name]) => wants(name))) {
    const taken: number[] = [];
    for (let round = 0; round < 3; round++) taken.push(await service.refusal('plain', request()));
    yield atMost(`Refusing ${name}`, median(taken), 1000, duration);
  }
}
