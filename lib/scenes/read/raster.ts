import type { Packing } from '../../cube/packing.ts';
import { Fault } from '../../errors.ts';
import type { PixelType } from '../../export/encoding.ts';
import { crsCode } from '../../grid/crs.ts';
import type { GridSpec } from '../../grid/spec.ts';
import { lastPart } from '../../source/arrays.ts';
import type { SourceVariable } from '../../source/source.ts';
import { isClassCodes, isDirection } from '../../source/traits.ts';
import type { Located } from '../geometry/footprint.ts';
import { CRS_FORM } from '../request.ts';

/** One layer at one step of one of a file's variables. */
export interface RasterBand {
  /** Its place in its file or variable, from 1, as GDAL counts. */
  index: number;
  /** Where the file's reader has it. `variable` is a place in the reader's list. */
  at: { variable: number; layer: number; step: number };
  description?: string;
  color?: string;
  units?: string;
  type: PixelType;
  packing: Packing;
  /** The one of its missing codes that marks what a mask hides. */
  maskCode?: number;
  /** Whether it holds class codes or flags, or directions in degrees. */
  classes?: true;
  direction?: true;
}

/** The bands of a file that share an even grid. */
export interface Raster extends Located {
  bands: RasterBand[];
  /** The size of its tiles, where each can be read by itself. */
  tile?: { rows: number; columns: number };
}

export type DescribedVariable = Omit<SourceVariable, 'blocks'> & {
  chunk?: { rows: number; columns: number };
};

const MOST_BANDS = 65_535;
/** In cells. Gaussian latitudes stray from even ones by about a hundredth. */
const MOST_UNEVENNESS = 0.05;

/** The first edge and the size of cells whose centres are evenly spaced. */
function evenAxis(edges: readonly number[], stated?: readonly number[]): [number, number] | undefined {
  const centers = stated ?? edges.slice(1).map((edge, i) => (edges[i] + edge) / 2);
  const last = centers.length - 1;
  const size = last > 0 ? (centers[last] - centers[0]) / last : edges[1] - edges[0];
  const isEven = centers.every((center, i) => Math.abs((center - centers[0]) / size - i) <= MOST_UNEVENNESS);
  return isEven ? [centers[0] - size / 2, size] : undefined;
}

function placementOf(spec: GridSpec): Located | undefined {
  const { width, height } = spec;
  const crs =
    spec.crs && (crsCode(spec.crs) ?? (CRS_FORM.test(spec.crs.trim()) ? spec.crs.trim() : undefined));
  if (crs && spec.kind === 'affine') return { width, height, transform: spec.transform, crs };
  if (!crs || spec.kind !== 'rectilinear') return undefined;
  const [x, y] = [evenAxis(spec.xEdges, spec.xCenters), evenAxis(spec.yEdges, spec.yCenters)];
  return x && y && { width, height, transform: [x[0], x[1], 0, y[0], 0, y[1]], crs };
}

function bandsOf(variable: DescribedVariable, position: number): RasterBand[] {
  const { name, dataType, dimensions, time, units } = variable;
  const layers = dimensions.reduce((count, { values }) => count * values.length, 1);
  const count = layers * time.values.length;
  if (count > MOST_BANDS) throw new Fault('bad-file', `Its "${name}" has more than ${MOST_BANDS} bands.`);
  return Array.from({ length: count }, (_, i) => {
    const at = { variable: position, layer: i % layers, step: Math.floor(i / layers) };
    const own = variable.bandAt?.(at.layer, at.step);
    return {
      index: own?.index ?? i + 1,
      at,
      description: own ? own.description : lastPart(name) + (count > 1 ? `_${i + 1}` : ''),
      color: own?.color,
      units: own?.units ?? units,
      type: dataType === 'int64' || dataType === 'uint64' ? 'float64' : dataType,
      packing: variable.packingOf(at.layer, at.step),
      maskCode: own?.maskCode,
      classes: isClassCodes(variable) || undefined,
      direction: isDirection(variable) || undefined,
    };
  });
}

/** A file's variables as rasters. Those that are no maps, such as a list of stations, are left out. */
export function rastersOf(variables: readonly DescribedVariable[]): Raster[] {
  const rasters = new Map<string, Raster>();
  for (const [position, variable] of variables.entries()) {
    const placement = placementOf(variable.grid.spec);
    if (!placement) continue;
    const tile = variable.chunk && { rows: variable.chunk.rows, columns: variable.chunk.columns };
    const key = JSON.stringify(placement);
    const bands = [...(rasters.get(key)?.bands ?? []), ...bandsOf(variable, position)];
    rasters.set(key, {
      ...placement,
      tile,
      bands: variable.bandAt ? bands.sort((a, b) => a.index - b.index) : bands,
    });
  }
  return [...rasters.values()];
}
