import L from 'leaflet';
import type { Legend } from '../../lib/http/maps/tile-json.ts';
import type { VariableDescription } from '../../lib/series/describe.ts';
import type { SeriesAnswer } from '../../lib/series/output/answer.ts';
import { call, datasetPath, post } from '../api.ts';
import type { Scale } from '../colours.ts';
import { mappedSelect, placeParameters, quantityOf } from '../series-request.ts';
import type { TimeLabel, Times } from '../time-labels.ts';
import type { View } from '../view.ts';

const PICTURE_WIDTH = 1200;

/** The cells of one variable or formula, at any of its times. */
export interface CellLayer {
  scale: Scale;
  times: Times;
  /** What was chosen of the other dimensions: `level 850`. */
  choice: string;
  bounds: L.LatLngBounds;
  /** False where the file names no CRS, so that the map is a plain plane. */
  geographic: boolean;
  at(time: TimeLabel): L.TileLayer | L.ImageOverlay;
  valueAt(point: L.LatLng, time: TimeLabel, signal: AbortSignal): Promise<number | null>;
}

export async function openCellLayer(view: View, variable: VariableDescription): Promise<CellLayer> {
  const { dataset } = view;
  const [quantity, select] = [quantityOf(view), mappedSelect(view, variable)];
  const address = (route: string, more: Record<string, string>): string => {
    const query = new URLSearchParams(Object.entries({ ...quantity, ...more }).filter(([, value]) => value));
    for (const pair of Object.entries(select)) query.append('select', pair.join(':'));
    return datasetPath(dataset, `${route}?${query}`);
  };
  const { colormap } = view;
  const [legend, times]: [Legend, Times] = await Promise.all([
    call(address('/legend', { colormap, range: view.range })).then((answer) => answer.json()),
    call(address('/times', { start: view.start, end: view.end })).then((answer) => answer.json()),
  ]);
  const [west, south, east, north] = variable.extent ?? variable.grid.extent ?? [];
  const bounds = L.latLngBounds([south, west], [north, east < west ? east + 360 : east]);
  const geographic = variable.extent !== undefined;
  return {
    scale: legend,
    times,
    choice: Object.entries(select)
      .map((pair) => pair.join(' '))
      .join(', '),
    bounds,
    geographic,
    at(time) {
      const look = { time: String(time), colormap, range: legend.range.join() };
      const options = { pane: 'cells', className: 'cells' };
      if (!geographic)
        return L.imageOverlay(
          address('/map', { ...look, format: 'png', width: `${PICTURE_WIDTH}` }),
          bounds,
          options,
        );
      const within = west < east ? bounds : undefined;
      const template = address('/tiles/{z}/{x}/{y}.png', look);
      return L.tileLayer(template, { ...options, bounds: within, maxZoom: 20 }).on(
        'tileloadstart',
        ({ tile }) => {
          // Between whole zoom levels, tiles that only touch leave hairlines.
          Object.assign(tile.style, { width: '256.6px', height: '256.6px', mixBlendMode: 'normal' });
        },
      );
    },
    async valueAt(point, time, signal) {
      const { lng, lat } = geographic ? point.wrap() : point;
      if (geographic && Math.abs(lat) > 90) return null;
      const place = { label: 'pointer', geometry: { type: 'Point' as const, coordinates: [lng, lat] } };
      const request = { ...quantity, select, start: time, end: time, ...placeParameters([place], variable) };
      const answer: SeriesAnswer = await (
        await post(datasetPath(dataset, '/series'), request, signal)
      ).json();
      return answer.series[0].values[0] as number | null;
    },
  };
}
