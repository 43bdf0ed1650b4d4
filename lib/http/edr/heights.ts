// The third number of a position in `coords`, as in POINT Z(10 50 850), is a level.
import { Fault } from '../../errors.ts';
import { checkGeometryText, parseJsonBody } from '../body.ts';
import type { EdrParameters } from './parameters.ts';
import type { QueryType } from './query-types.ts';

/** Each is a query of its own. */
const MOST_HEIGHTS = 100;

function jsonPositions(value: unknown, found: number[][] = []): number[][] {
  if (Array.isArray(value) && typeof value[0] === 'number') found.push(value);
  else if (Array.isArray(value)) for (const item of value) jsonPositions(item, found);
  else if (typeof value === 'object' && value !== null) {
    const { coordinates, geometry, features } = value as Record<string, unknown>;
    jsonPositions(coordinates ?? geometry ?? features, found);
  }
  return found;
}

/** The geometry's own parser keeps only x and y, and reports whatever is malformed. */
function positionsIn(coords: string): number[][] {
  checkGeometryText(coords);
  if (/^\s*\{/.test(coords)) return jsonPositions(parseJsonBody(coords));
  const hasThreeNumbers = /[(,]\s*[^\s(),]+\s+[^\s(),]+\s+[^\s(),]/.test(coords);
  if (!hasThreeNumbers) return [];
  const positions = coords
    .split(/[(),]/)
    .filter((piece) => /^\s*[-+.\d]/.test(piece))
    .map((piece) => piece.trim().split(/\s+/).map(Number));
  if (/^[^(]*M\s*\(/i.test(coords) || positions.some(({ length }) => length > 3))
    throw new Fault('bad-request', 'coords takes no M values. Give times in datetime.');
  return positions;
}

/** The query with its positions' heights moved to `z`: one query for each height. */
export function byHeight(type: QueryType, parameters: EdrParameters): EdrParameters[] {
  const positions = positionsIn(parameters.get('coords') ?? '');
  const heights = [...new Set(positions.map(([, , z]) => (Number.isNaN(z) ? undefined : z)))];
  if (heights.every((height) => height === undefined)) return [parameters];
  if (parameters.has('z'))
    throw new Fault('bad-request', 'coords has heights, and z is given too. Leave out one of them.');
  if (heights.includes(undefined))
    throw new Fault('bad-request', 'Only some positions in coords have a height. Give each one, or use z.');
  if (heights.length === 1) return [new Map(parameters).set('z', String(heights[0]))];
  if (type === 'area')
    throw new Fault(
      'bad-request',
      "A polygon's corners must all have one height. For several levels, use z.",
    );
  if (heights.length > MOST_HEIGHTS)
    throw new Fault('too-large', `coords takes up to ${MOST_HEIGHTS} different heights.`);
  return heights.map((height) => {
    const points = positions.filter(([, , z]) => z === height).map(([x, y]) => `(${x} ${y})`);
    return new Map(parameters).set('coords', `MULTIPOINT(${points})`).set('z', String(height));
  });
}
