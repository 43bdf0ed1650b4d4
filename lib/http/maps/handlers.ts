import { imageWarnings, openImageVariable } from '../../export/images.ts';
import { wrapLongitude } from '../../grid/crs.ts';
import type { Box } from '../../grid/grid.ts';
import { defaultRange } from '../../maps/colour-range.ts';
import { colormapNamed, cssColours, paint } from '../../maps/colours.ts';
import { type MapLayer, openMapLayer, stepAt } from '../../maps/layer.ts';
import { encodePng } from '../../maps/png.ts';
import {
  parseQuery,
  type TileParameters,
  tileParametersSchema,
  timesParametersSchema,
} from '../../maps/request.ts';
import { DEEPEST_ZOOM, needCrs, parseTileAddress, TILE_SIDE, tileValues } from '../../maps/tile.ts';
import { planSteps } from '../../series/periods/step-plan.ts';
import { noStepsFault } from '../../series/periods/steps.ts';
import type { Services } from '../../services.ts';
import { timeLabel } from '../../time/axis.ts';
import { clientHas, etagOfQuery, notModified } from '../etag.ts';
import { type HttpRequest, type HttpResponse, json } from '../route.ts';
import type { Legend, TileJson } from './tile-json.ts';

/** An upload may replace a step, so a tile is asked for again now and then. Its ETag makes that cheap. */
const CACHE_CONTROL = 'public, max-age=60';
/** Where Web Mercator's square ends. */
const MERCATOR_LIMIT = 85.051129;

/** Answers with what `draw` makes, unless the client has it already. */
export async function imageAnswer(
  request: HttpRequest,
  { variable }: MapLayer,
  type: string,
  draw: (headers: Record<string, string>) => Promise<Uint8Array>,
): Promise<HttpResponse> {
  const etag = etagOfQuery(request, [variable.version]);
  const headers = { 'content-type': type, 'cache-control': CACHE_CONTROL, etag };
  return clientHas(request, etag)
    ? notModified(headers)
    : { status: 200, headers, body: await draw(headers) };
}

export async function answerTile(request: HttpRequest, { catalog }: Services): Promise<HttpResponse> {
  const { params, query, signal } = request;
  const address = parseTileAddress({ z: params.z, x: params.x, y: params.y });
  const asked = parseQuery(tileParametersSchema, query);
  const colours = colormapNamed(asked.colormap);
  const layer = await openMapLayer(catalog, params.id, asked);
  const step = stepAt(layer.variable, asked.time);
  return imageAnswer(request, layer, 'image/png', async () => {
    const [values, range] = await Promise.all([
      tileValues(layer, step, address, signal),
      asked.range ?? defaultRange(layer),
    ]);
    return encodePng(paint(values, range, colours), TILE_SIDE, TILE_SIDE);
  });
}

async function legendOf(layer: MapLayer, asked: TileParameters): Promise<Legend> {
  const { variable } = layer;
  const colours = cssColours(colormapNamed(asked.colormap));
  const warnings = imageWarnings(variable);
  return {
    time: timeLabel(variable.time, variable.time.values[stepAt(variable, asked.time)]),
    units: variable.units,
    range: [...(asked.range ?? (await defaultRange(layer)))],
    colours,
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}

export async function answerLegend(
  { params, query }: HttpRequest,
  { catalog }: Services,
): Promise<HttpResponse> {
  const asked = parseQuery(tileParametersSchema, query);
  return json(await legendOf(await openMapLayer(catalog, params.id, asked), asked));
}

export async function answerTileJson(
  { params, query, origin }: HttpRequest,
  { catalog }: Services,
): Promise<HttpResponse> {
  const asked = parseQuery(tileParametersSchema, query);
  const layer = await openMapLayer(catalog, params.id, asked);
  needCrs(layer);
  const { variable } = layer;
  const legend = await legendOf(layer, asked);
  const fixed = new URLSearchParams(query);
  fixed.set('time', String(legend.time));
  fixed.set('range', legend.range.join());
  const [west, south, east, north]: Box = (await (await variable.grid()).extent()).geographic ?? [
    -180, -90, 180, 90,
  ];
  const [bottom, top] = [south, north].map((edge) =>
    Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, edge)),
  );
  const across = east > west ? east - west : east - west + 360;
  const zoom = Math.floor(Math.log2(360 / Math.max(across, top - bottom)));
  const answer: TileJson = {
    tilejson: '3.0.0',
    name: variable.longName ?? variable.name,
    scheme: 'xyz',
    tiles: [`${origin}/datasets/${encodeURIComponent(params.id)}/tiles/{z}/{x}/{y}.png?${fixed}`],
    // TileJSON's bounds may not cross the antimeridian.
    bounds: east > west ? [west, bottom, east, top] : [-180, bottom, 180, top],
    center: [wrapLongitude(west + across / 2), (bottom + top) / 2, Math.min(zoom, DEEPEST_ZOOM)],
    minzoom: 0,
    maxzoom: DEEPEST_ZOOM,
    ...legend,
  };
  return json(answer);
}

export async function answerTimes(
  { params, query }: HttpRequest,
  { catalog }: Services,
): Promise<HttpResponse> {
  const { select, start, end, ...asked } = parseQuery(timesParametersSchema, query);
  const variable = await openImageVariable(catalog, { ...asked, dataset: params.id });
  const { axis, range } = planSteps(variable, { start, end }).times;
  if (range.end <= range.start) throw noStepsFault(variable.time, start, end);
  const time = axis.values.slice(range.start, range.end).map((value) => timeLabel(axis, value));
  return json({ calendar: axis.kind === 'dates' ? axis.calendar : null, time });
}
