// Nearest-neighbour resampling within one CRS. It only picks rows and columns, so it needs no GDAL.
import type { NumberArray } from '../../codec/numbers.ts';
import type { Block, Rectangle } from '../../cube/block.ts';
import type { Located } from '../geometry/footprint.ts';
import type { SceneFile } from '../read/scene-file.ts';
import type { NamedRaster } from '../search/band-names.ts';
import type { Layer, LayerMemory } from './layer.ts';

/** A centre on the edge between two cells belongs to the later one, as in GDAL, whatever rounding did to it. */
const TIE = 1e-7;

/** Whether a raster's rows and columns run along the grid's, with no need to go round the globe to reach it. */
export function isAligned(raster: Located, grid: Located, geographic: boolean): boolean {
  const [x, dx, xPerRow, , yPerColumn] = raster.transform;
  const edges = [
    x,
    x + raster.width * dx,
    grid.transform[0],
    grid.transform[0] + grid.width * grid.transform[1],
  ];
  const wraps = geographic && Math.max(...edges) - Math.min(...edges) > 360 + TIE;
  return raster.crs === grid.crs && xPerRow === 0 && yPerColumn === 0 && !wraps;
}

/** Along one axis: the first output cell whose centre is on the raster, and the raster's cell under each. */
interface Picks {
  first: number;
  cells: Int32Array;
}

function picksAlong(axis: 'x' | 'y', raster: Located, grid: Located, first: number, count: number): Picks {
  const [origin, size, length] = axis === 'x' ? [0, 1, raster.width] : [3, 5, raster.height];
  const shift = grid.transform[origin] - raster.transform[origin];
  const [step, cell] = [grid.transform[size], raster.transform[size]];
  const all = new Float64Array(count).map((_, i) =>
    Math.floor((shift + (first + i + 0.5) * step) / cell + TIE),
  );
  const isInside = (cell: number): boolean => cell >= 0 && cell < length;
  return { first: first + all.findIndex(isInside), cells: new Int32Array(all.filter(isInside)) };
}

/** The lowest cell picked, and how many there are from it to the highest. */
function extentOf({ cells }: Picks): [number, number] {
  const [a, b] = [cells[0], cells[cells.length - 1]];
  return [Math.min(a, b), Math.abs(a - b) + 1];
}

function gather(values: NumberArray, from: number, offsets: Int32Array, into: NumberArray, to: number): void {
  for (let i = 0; i < offsets.length; i++) into[to + i] = values[from + offsets[i]];
}

function copyPicks(block: Block, rows: Int32Array, columns: Int32Array, into: NumberArray): void {
  const isInBlock = (column: number): boolean =>
    column >= block.column && column < block.column + block.columns;
  const [from, to] = [columns.findIndex(isInBlock), columns.findLastIndex(isInBlock) + 1];
  if (from < 0) return;
  const strides = block.strides as NonNullable<Block['strides']>;
  const values = block.values as NumberArray;
  const offsets = columns.slice(from, to).map((column) => (column - block.column) * strides.column);
  const isRun = offsets.every((offset, i) => offset === offsets[0] + i);
  for (let row = 0; row < rows.length; row++) {
    if (rows[row] < block.row || rows[row] >= block.row + block.rows) continue;
    const source = (rows[row] - block.row) * strides.row;
    const target = row * columns.length + from;
    if (isRun) into.set(values.subarray(source + offsets[0], source + offsets[0] + offsets.length), target);
    else if (rows[row] === rows[row - 1])
      into.copyWithin(target, target - columns.length, target - columns.length + offsets.length);
    else gather(values, source, offsets, into, target);
  }
}

/** The bands of an aligned raster on those cells of `wanted` that it covers. */
export async function pickNearest(
  file: SceneFile,
  raster: NamedRaster,
  grid: Located,
  wanted: Rectangle,
  memory: LayerMemory,
): Promise<(Layer & { numbers: NumberArray })[]> {
  const across = picksAlong('x', raster, grid, wanted.column, wanted.columns);
  const down = picksAlong('y', raster, grid, wanted.row, wanted.rows);
  const area = {
    row: down.first,
    rows: down.cells.length,
    column: across.first,
    columns: across.cells.length,
  };
  if (area.rows === 0 || area.columns === 0) return [];
  const layers = raster.bands.map(({ name, type, packing }) => {
    return { name, area, type, packing, numbers: memory.take(type, area.rows * area.columns) };
  });
  const [[row, rows], [column, columns]] = [extentOf(down), extentOf(across)];
  await file.read(raster.bands, { row, rows, column, columns }, (band, block) =>
    copyPicks(block, down.cells, across.cells, layers[band].numbers),
  );
  return layers;
}
