import type { Geometry } from 'geojson';
import { Fault, listNames } from '../../errors.ts';
import { LON_LAT, transformer } from '../../grid/crs.ts';
import { type Feature, parseFeatures } from '../../grid/geometry.ts';
import type { Box, Point } from '../../grid/grid.ts';
import { near, ringMeetsBox } from '../geometry/outline.ts';
import type { Region } from '../geometry/region.ts';
import type { SearchSettings } from '../request.ts';
import { canonical, matchName, parseTokens, placeholdersOf } from './pattern.ts';
import type { Tile } from './prefixes.ts';

function outerRings(geometry: Geometry): number[][][] {
  if (geometry.type === 'GeometryCollection') return geometry.geometries.flatMap(outerRings);
  if (geometry.type === 'MultiPolygon') return geometry.coordinates.map(([outer]) => outer);
  if (geometry.type === 'Polygon') return geometry.coordinates.slice(0, 1);
  // Some grids draw their tiles as outlines.
  if (geometry.type === 'MultiLineString') return geometry.coordinates;
  return geometry.type === 'LineString' ? [geometry.coordinates] : [];
}

/** A tile that runs from 179° to -179° is taken both ways. Footprints sort out its scenes later. */
function meets(ring: readonly Point[], box: Box): boolean {
  return (
    ringMeetsBox(ring, box) ||
    ringMeetsBox(
      ring.map((point) => near(ring[0][0], point)),
      box,
    )
  );
}

function attribute({ properties }: Feature, name: string): string | undefined {
  const key = Object.hasOwn(properties, name)
    ? name
    : Object.keys(properties).find((other) => other.toLowerCase() === name.toLowerCase());
  const value = key === undefined ? undefined : properties[key];
  return typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined;
}

function describe({ properties }: Feature): string {
  return listNames(
    Object.entries(properties).map(([name, value]) => `${name}=${String(value).slice(0, 40)}`),
  );
}

/** The placeholders that the grid knows, and a function that gives a feature's values for them. */
function valueReader(
  features: readonly Feature[],
  placeholders: readonly string[],
  rule: string | undefined,
): [string[], (feature: Feature) => (string | undefined)[]] {
  if (rule === undefined) {
    const names = placeholders.filter((name) => features.some((feature) => attribute(feature, name)));
    return [names, (feature) => names.map((name) => attribute(feature, name))];
  }
  const [, from, pattern] = /^([^=]+)=(.+)$/s.exec(rule) ?? [];
  if (!from)
    throw new Fault('bad-request', 'Write the grid values as ATTRIBUTE=PATTERN, such as "Name=h:{h} v:{v}".');
  const tokens = parseTokens(pattern.replace(/\s+/g, ' '));
  const names = placeholdersOf(tokens).filter((name) => placeholders.includes(name));
  return [
    names,
    (feature) => {
      const values = matchName(tokens, attribute(feature, from)?.replace(/\s+/g, ' ') ?? '')?.values;
      return names.map((name) => values?.[name]?.trim());
    },
  ];
}

/** The placeholder values of the grid's tiles that meet the region. */
export async function tilesMeeting(
  { grid, gridValues }: SearchSettings,
  region: Region | undefined,
  placeholders: readonly string[],
): Promise<Tile[] | undefined> {
  if (!grid && gridValues) throw new Fault('bad-request', 'Grid values need a grid to take them from.');
  if (!grid) return undefined;
  const { features, crs } = parseFeatures(grid);
  const [names, valuesOf] = valueReader(features, placeholders, gridValues);
  const toLonLat = await transformer(crs ?? LON_LAT, LON_LAT);
  const tiles = new Map<string, Tile>();
  let readable = false;
  for (const feature of features) {
    const values = valuesOf(feature);
    if (names.length === 0 || values.includes(undefined)) continue;
    readable = true;
    const rings = outerRings(feature.geometry).map((ring) =>
      ring.map(([x, y]) => toLonLat([x, y])).filter((point) => point !== undefined),
    );
    const meetsBox = (box: Box): boolean => rings.some((ring) => meets(ring, box));
    if (region && !(meetsBox(region.box) && region.boxes.some(meetsBox))) continue;
    const tile = Object.fromEntries(names.map((name, index) => [name, canonical(values[index] as string)]));
    tiles.set(JSON.stringify(tile), tile);
  }
  if (!readable) {
    throw new Fault(
      'bad-request',
      `The grid gives no values for the source's placeholders (${listNames(placeholders)}). Its first feature has: ${describe(features[0])}. ` +
        'Name the placeholders after attributes, or take them out of one with grid values such as "Name=h:{h} v:{v}".',
    );
  }
  if (tiles.size === 0)
    throw new Fault(
      'not-found',
      `No tile of the grid meets the ${region?.shape ? 'shape' : `box ${region?.box.join(',')}`}.`,
    );
  return [...tiles.values()];
}
