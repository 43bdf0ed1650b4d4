import { Fault } from '../../errors.ts';
import { boxGeometry } from '../../grid/geometry.ts';
import type { Box } from '../../grid/grid.ts';
import { openGrid } from '../../grid/open.ts';
import { openArraySource } from '../../source/cf/source.ts';
import type { Source, SourceRequest, SourceVariable } from '../../source/source.ts';
import { withStepSettings } from '../../source/step-settings.ts';
import type { WebClient } from '../web.ts';
import { openDapArrays } from './arrays.ts';
import type { Endpoint } from './endpoint.ts';
import { windowed } from './window.ts';

/** From the first wanted index to the last, or round the end of the axis where that is shorter. */
function stretch(wanted: ReadonlySet<number>, size: number, margin: number, wraps: boolean): number[] {
  const sorted = [...wanted].sort((a, b) => a - b);
  const from = (first: number, last: number): number[] =>
    Array.from({ length: last - first + 1 }, (_, i) => (first + i) % size);
  const gap = sorted.findIndex((index, i) => index !== i);
  const tail = sorted.length - gap;
  if (wraps && gap > 0 && sorted[gap] === size - tail && sorted.length + 2 * margin < size)
    return from(sorted[gap] - margin, size + gap - 1 + margin);
  // One coordinate alone would not tell the cell's size.
  const more = sorted.length === 1 ? 1 : margin;
  return from(Math.max(0, sorted[0] - more), Math.min(size - 1, sorted[sorted.length - 1] + more));
}

/** For the variable's two map dimensions, the indices that hold a box. */
async function indicesWithin({ name, grid, array }: SourceVariable, box: Box): Promise<[string, number[]][]> {
  const { spec, files = {} } = grid;
  const { x, y } = array?.roles ?? {};
  if (!array || x === undefined || y === undefined)
    throw new Fault(
      'bad-request',
      `"${name}" is not on a grid, so it cannot be cut to a box. Choose others with --variable.`,
    );
  const opened = await openGrid(spec, async (file, range) =>
    files[file].subarray(range?.offset, range && range.offset + range.length),
  );
  const { spans } = await opened.cover([boxGeometry(box)], undefined, 'touched');
  if (spans.length === 0) throw new Fault('outside', `The box lies outside the grid of "${name}".`);
  const [rows, columns] = [new Set<number>(), new Set<number>()];
  for (const { start, length } of spans) {
    for (let cell = start; cell < start + length; cell++) {
      rows.add(Math.floor(cell / spec.width));
      columns.add(cell % spec.width);
    }
  }
  // An uneven cell's edges follow from its neighbours, which must therefore come along.
  const margin = spec.kind === 'affine' ? 0 : 1;
  return [
    [array.info.dimensions[y], stretch(rows, spec.height, margin, false)],
    [
      array.info.dimensions[x],
      stretch(columns, spec.width, margin, spec.kind === 'affine' || spec.kind === 'rectilinear'),
    ],
  ];
}

/** An OPeNDAP dataset, or the part of it that holds a box of longitudes and latitudes. */
export async function openDapSource(
  client: WebClient,
  endpoint: Endpoint,
  request: SourceRequest,
  box?: Box,
): Promise<Source> {
  const file = await openDapArrays(client, endpoint);
  const whole = await openArraySource(file, request);
  if (!box) return withStepSettings(whole, request.options);
  const window = new Map<string, number[]>();
  const grids = new Map(whole.variables.map((variable) => [variable.grid, variable]));
  for (const variable of grids.values()) {
    for (const [dimension, indices] of await indicesWithin(variable, box)) {
      // Staggered grids share a dimension, and it has to hold the box for each.
      const both = new Set([...indices, ...(window.get(dimension) ?? [])]);
      window.set(
        dimension,
        both.size > indices.length ? stretch(both, Number.POSITIVE_INFINITY, 0, false) : indices,
      );
    }
  }
  return withStepSettings(await openArraySource(windowed(file, window), request), request.options);
}
