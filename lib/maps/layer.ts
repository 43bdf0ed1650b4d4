import type { Catalog } from '../catalog/catalog.ts';
import type { Variable } from '../catalog/dataset.ts';
import type { Coordinate } from '../catalog/records/record.ts';
import { Fault } from '../errors.ts';
import { openImageVariable } from '../export/images.ts';
import type { DerivedVariable } from '../series/derived/derived.ts';
import { boundsBetween, isAscending, stepsWithin, timeExtent } from '../series/periods/steps.ts';
import { parseSelect, singleLayer } from '../series/request/select.ts';
import { compareValues } from '../time/axis.ts';
import type { TileParameters } from './request.ts';

/** One level or member of a variable or formula. */
export interface MapLayer {
  variable: DerivedVariable;
  coordinates: Coordinate[];
}

export async function openMapLayer(
  catalog: Catalog,
  dataset: string,
  parameters: TileParameters & { reducer?: string },
): Promise<MapLayer> {
  const select = parseSelect(parameters.select ?? []);
  const variable = await openImageVariable(catalog, { ...parameters, dataset, select: select as never });
  if (variable.gridSpec.kind === 'elements')
    throw new Fault('bad-request', `"${variable.name}" is a list with no map. Ask for its series instead.`);
  return { variable, coordinates: singleLayer(variable.dimensions, select) };
}

/** The first step within a date, or else the one whose interval holds it. With no date, the last step. */
export function stepAt({ time, intervals }: Variable, asked: string | undefined): number {
  const { values } = time;
  if (asked === undefined)
    return isAscending(time) ? values.length - 1 : values.indexOf(values.toSorted(compareValues).at(-1) ?? 0);
  const bounds = boundsBetween(time, asked, asked);
  const { start, end } = stepsWithin(time, bounds);
  if (start < end) return start;
  // Running totals share a start, and the first that holds the time is the one whose increment does.
  const holder = intervals?.starts.findIndex(
    (from, step) => from <= bounds.low && bounds.low < intervals.ends[step],
  );
  if (holder !== undefined && holder >= 0) return holder;
  const extent = timeExtent(time);
  throw new Fault(
    'outside',
    `There is no step at ${asked}. The data runs from ${extent.start} to ${extent.end}, and the route /times lists its steps.`,
  );
}
