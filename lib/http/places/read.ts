import { extname } from 'node:path';
import type { Geometry, Position } from 'geojson';
import * as z from 'zod';
import { Fault } from '../../errors.ts';
import { parseRequest } from '../../export/request.ts';
import { LON_LAT, type PointMap, resolveCrs, transformer } from '../../grid/crs.ts';
import { pointsFromBytes } from '../../places/point-table.ts';
import { type Shapes, shapesFromBytes } from '../../places/shape-file.ts';
import { REQUEST_LIMITS } from '../../series/request/limits.ts';
import { parseJsonBody } from '../body.ts';
import { type HttpRequest, type HttpResponse, json, type Operation } from '../route.ts';

const bodySchema = z.strictObject({
  files: z
    .array(z.strictObject({ name: z.string().max(255), base64: z.string() }))
    .min(1)
    .max(12)
    .describe("The file of places, and then a shapefile's other parts"),
});

const answerSchema = z.object({
  type: z.literal('FeatureCollection'),
  features: z.array(
    z.object({
      type: z.literal('Feature'),
      geometry: z.custom<Geometry>().meta({ type: 'object' }),
      properties: z.record(z.string(), z.string()),
    }),
  ),
});
export type PlacesAnswer = z.infer<typeof answerSchema>;

export const placesOperation: Operation = {
  summary: 'Read a shapefile, a table of points or another file of places',
  description: 'Nothing is stored. The answer can be the `geometry` of a series.',
  body: bodySchema,
  responses: { 200: { description: 'GeoJSON in longitude and latitude', schema: answerSchema } },
};

/** What a file in a zip may unpack to. More would be past the limit on vertices anyway. */
const LARGEST_UNPACKED = 16 * 1024 ** 2;
const TABLE = /\.(csv|tsv|rdb|txt|xlsx|ods)$/i;
/** About ten metres. */
const STRAIGHT_DEGREES = 1e-4;
const MOST_HALVINGS = 6;

async function shapesIn([main, ...others]: z.infer<typeof bodySchema>['files']): Promise<Shapes> {
  const bytes = Buffer.from(main.base64, 'base64');
  const sibling = async (extension: string): Promise<Buffer | undefined> => {
    const file = others.find(({ name }) => extname(name).toLowerCase() === extension);
    return file && Buffer.from(file.base64, 'base64');
  };
  const options = { sibling, largestBytes: LARGEST_UNPACKED };
  if (!TABLE.test(main.name)) return shapesFromBytes(bytes, main.name, options);
  try {
    const points = await pointsFromBytes(bytes, main.name, options);
    const features = points.map(({ longitude, latitude, label, columns }) => ({
      geometry: { type: 'Point' as const, coordinates: [longitude, latitude] },
      // The table's own choice of a label comes first.
      properties: { ...(label !== undefined && { label }), ...columns },
    }));
    return { features };
  } catch (error) {
    // A table may also hold a column of lines or polygons.
    return shapesFromBytes(bytes, main.name, options).catch(() => Promise.reject(error));
  }
}

/** A geometry in longitude and latitude. An edge that is straight in its own CRS gets points where it bends. */
function inLonLat(geometry: Geometry, toLonLat: PointMap, count: (added: number) => void): Geometry {
  if (geometry.type === 'GeometryCollection')
    return { ...geometry, geometries: geometry.geometries.map((one) => inLonLat(one, toLonLat, count)) };
  const turned = ([x, y]: Position, near?: Position): Position => {
    const point = toLonLat([x, y]);
    if (!point) throw new Fault('bad-file', `The point ${x}, ${y} is not on the Earth in the file's CRS.`);
    count(1);
    // A line over the antimeridian runs on past 180°.
    return [point[0] + (near ? 360 * Math.round((near[0] - point[0]) / 360) : 0), point[1]];
  };
  const line = (points: Position[]): Position[] => {
    const result = [turned(points[0])];
    const extend = (from: Position, to: Position, halvings: number): void => {
      const start = result[result.length - 1];
      const middle = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
      const [half, end] = [turned(middle, start), turned(to, start)];
      const bend = Math.hypot(half[0] - (start[0] + end[0]) / 2, half[1] - (start[1] + end[1]) / 2);
      if (bend < STRAIGHT_DEGREES || halvings === MOST_HALVINGS) result.push(end);
      else
        for (const [a, b] of [
          [from, middle],
          [middle, to],
        ])
          extend(a, b, halvings + 1);
    };
    for (let i = 1; i < points.length; i++) extend(points[i - 1], points[i], 0);
    return result;
  };
  const walk = (list: unknown[]): unknown => {
    if (typeof list[0] === 'number') return turned(list as Position);
    const isLine =
      geometry.type !== 'MultiPoint' && typeof (list[0] as unknown[] | undefined)?.[0] === 'number';
    return isLine ? line(list as Position[]) : list.map((inner) => walk(inner as unknown[]));
  };
  return { type: geometry.type, coordinates: walk(geometry.coordinates) } as Geometry;
}

export async function answerPlaces({ body }: HttpRequest): Promise<HttpResponse> {
  const { files } = parseRequest(bodySchema, parseJsonBody(body));
  const { features, crs } = await shapesIn(files);
  const tooLarge = (what: string): Fault =>
    new Fault(
      'too-large',
      `${files[0].name} has too many ${what} for a request. Use "rasterdrill series --shape".`,
    );
  if (features.length > REQUEST_LIMITS.places) throw tooLarge('places');
  const projected = crs !== undefined && (await resolveCrs(crs)).key !== LON_LAT;
  const toLonLat = projected ? await transformer(crs, LON_LAT) : undefined;
  let turned = 0;
  const count = (added: number): void => {
    turned += added;
    // Each vertex is turned along with the middle of its edge.
    if (turned > 2 * REQUEST_LIMITS.vertices) throw tooLarge('vertices');
  };
  const answer: PlacesAnswer = {
    type: 'FeatureCollection',
    features: features.map(({ geometry, properties }) => ({
      type: 'Feature',
      geometry: toLonLat ? inLonLat(geometry, toLonLat, count) : geometry,
      properties: Object.fromEntries(
        Object.entries(properties).flatMap(([name, value]) =>
          value !== null && typeof value === 'object' ? [] : [[name, String(value ?? '')]],
        ),
      ),
    })),
  };
  return json(answer, 200, 'application/geo+json');
}
