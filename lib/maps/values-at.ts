import type { Cube } from '../cube/cube.ts';
import { overviewCount } from '../cube/maps/layout.ts';
import { Fault } from '../errors.ts';
import type { CellSpan } from '../grid/grid.ts';
import type { MapLayer } from './layer.ts';

/** A row is read in stretches of at most this, so that a picture over a grid's seam skips the middle. */
const STRETCH = 256;
/** Fewer cells than this are read one by one: they are a sample, and what lies between them is not wanted. */
const FEW_CELLS = 1024;
/** Without an overview, a picture of a huge grid would decode more than a request has time for. */
const MOST_BLOCKS = 4096;

interface Stretch extends CellSpan {
  /** Where its first value goes in the buffer that all are read into. */
  at: number;
}

/** For each part of a row that holds some of the cells, the stretch from the first of them to the last. */
function stretchesOver(cells: Float64Array, width: number): { stretches: Stretch[]; owners: Int32Array } {
  const stretches: Stretch[] = [];
  const owners = new Int32Array(cells.length).fill(-1);
  const byFirstCell = new Map<number, number>();
  const longest = cells.length < FEW_CELLS ? 1 : STRETCH;
  let [from, to, owner] = [0, 0, 0];
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (cell < 0) continue;
    if (cell < from || cell >= to) {
      const column = cell % width;
      from = cell - (column % longest);
      to = Math.min(from + longest, cell - column + width);
      owner = byFirstCell.get(from) ?? stretches.length;
      if (owner === stretches.length) {
        byFirstCell.set(from, owner);
        stretches.push({ start: cell, length: 1, at: 0 });
      }
    }
    const stretch = stretches[owner];
    if (cell < stretch.start) {
      stretch.length += stretch.start - cell;
      stretch.start = cell;
    } else if (cell >= stretch.start + stretch.length) stretch.length = cell - stretch.start + 1;
    owners[i] = owner;
  }
  return { stretches, owners };
}

function checkSpread(stretches: readonly Stretch[], width: number): void {
  if (stretches.length <= MOST_BLOCKS) return;
  const blockOf = ({ start }: Stretch): number =>
    Math.floor(start / width / STRETCH) * width + Math.floor((start % width) / STRETCH);
  if (width < STRETCH || new Set(stretches.map(blockOf)).size <= MOST_BLOCKS) return;
  throw new Fault(
    'too-large',
    'At this zoom the picture spans too many cells, and this data has no overviews. Zoom in, or ingest it with its maps.',
  );
}

/** How many cells apart most neighbouring pixels are, at the least. */
function spacingOf(cells: Float64Array, width: number): number {
  const gaps: number[] = [];
  const stride = 1 + 2 * Math.floor(cells.length / 1024);
  for (let i = 1; i < cells.length; i += stride) {
    const [a, b] = [cells[i - 1], cells[i]];
    if (a < 0 || b < 0) continue;
    gaps.push(
      Math.max(Math.abs(Math.floor(a / width) - Math.floor(b / width)), Math.abs((a % width) - (b % width))),
    );
  }
  return gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 10)] ?? 1;
}

/** The values from a stored overview, where the pixels are so far apart that one is as fine as they are. */
async function fromOverview(
  cube: Cube,
  width: number,
  cells: Float64Array,
  step: number,
  signal?: AbortSignal,
): Promise<Float64Array | undefined> {
  const coarsest = spacingOf(cells, width);
  if (coarsest < 2) return undefined;
  let [top, bottom, left, right] = [Infinity, 0, Infinity, 0];
  for (const cell of cells) {
    if (cell < 0) continue;
    const row = Math.floor(cell / width);
    top = Math.min(top, row);
    bottom = Math.max(bottom, row);
    left = Math.min(left, cell - row * width);
    right = Math.max(right, cell - row * width);
  }
  const window = { row: top, rows: bottom - top + 1, column: left, columns: right - left + 1 };
  const overview = await cube.overview?.({ step, window, coarsest, signal });
  if (!overview) return undefined;
  const { factor, row, column, columns, values } = overview;
  return cells.map((cell) =>
    cell < 0
      ? Number.NaN
      : values[
          (Math.floor(cell / width / factor) - row) * columns + Math.floor((cell % width) / factor) - column
        ],
  );
}

/** The value of each cell at one step, in the order given. A negative cell, or a missing one, gives NaN. */
export async function valuesAt(
  { variable, coordinates }: MapLayer,
  cells: Float64Array,
  step: number,
  signal?: AbortSignal,
): Promise<Float64Array> {
  const cube = variable.cube(coordinates);
  const { kind, width, height } = variable.gridSpec;
  // A mesh is stored as a list, whose neighbours in an overview need not be neighbours on the ground.
  const hasOverviews = kind !== 'mesh' && overviewCount({ width, height }) > 0;
  const coarse = hasOverviews && (await fromOverview(cube, width, cells, step, signal));
  if (coarse) return coarse;
  const { stretches, owners } = stretchesOver(cells, width);
  checkSpread(stretches, width);
  const spans = stretches.toSorted((a, b) => a.start - b.start);
  let size = 0;
  for (const span of spans) [span.at, size] = [size, size + span.length];
  const read = new Float64Array(size).fill(Number.NaN);
  const steps = { start: step, end: step + 1 };
  if (size > 0) {
    await cube.read({ spans, steps, signal }, ({ span, cell, cells: count, positions, values }) => {
      if (positions.length > 0)
        read.set(values.subarray(0, count), spans[span].at + cell - spans[span].start);
    });
  }
  const values = new Float64Array(cells.length);
  for (let i = 0; i < cells.length; i++) {
    const stretch = owners[i] < 0 ? undefined : stretches[owners[i]];
    values[i] = stretch ? read[stretch.at + cells[i] - stretch.start] : Number.NaN;
  }
  return values;
}
