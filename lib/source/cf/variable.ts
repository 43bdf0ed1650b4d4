import type { Block } from '../../cube/block.ts';
import type { Packing } from '../../cube/packing.ts';
import { Fault } from '../../errors.ts';
import { arrayBlocks } from '../array-blocks.ts';
import { type ArrayFile, type ArrayInfo, sizeOf, textAttribute } from '../arrays.ts';
import { unitsFor } from '../options.ts';
import type { SourceRequest, SourceVariable } from '../source.ts';
import { hasPhysicalUnits } from '../traits.ts';
import { cfDimension, scalarDimensions } from './dimensions.ts';
import { foldedBlocks } from './fold.ts';
import { otherFills } from './other-fills.ts';
import { cfPacking, cfType, inType, storedNumbers } from './packing.ts';
import type { Space } from './placement.ts';
import { cfTime } from './time/axis.ts';
import { withDistinctTimes } from './time/repeats.ts';

/** Each layer is stored apart, so this bounds the objects that one variable of one file makes. */
const MOST_LAYERS = 50_000;

const KEPT_ATTRIBUTES = [
  'cell_methods',
  'comment',
  'description',
  'flag_values',
  'flag_masks',
  'flag_meanings',
  'positive',
];

function keptAttributes({ attributes }: ArrayInfo): SourceVariable['attributes'] {
  const kept = KEPT_ATTRIBUTES.filter((name) => attributes[name] !== undefined && attributes[name] !== '');
  const entries = kept.map((name) => [name, [attributes[name]].flat().join(' ').slice(0, 2000)]);
  return kept.length > 0 ? Object.fromEntries(entries) : undefined;
}

/**
 * Some quantities keep a few values as flags, such as 251 for the pole hole in sea-ice concentration. Those that no
 * valid range masks would leak into means.
 */
function flagsAmongValues(
  array: ArrayInfo,
  { scale = 1, offset = 0, missing = [], validMin, validMax, float32 }: Packing,
): number[] {
  if (scale === 1 && !hasPhysicalUnits({ units: textAttribute(array, 'units') })) return [];
  const isMasked = (code: number): boolean =>
    missing.includes(code) || code < (validMin ?? code) || code > (validMax ?? code);
  return storedNumbers(array, 'flag_values')
    .filter((code) => Number.isFinite(code) && code !== 0 && !isMasked(code))
    .map((code) => (float32 ? Math.fround(code * scale + offset) : code * scale + offset));
}

/**
 * Reads all of a data variable but its place: time, other dimensions, packing and values. It comes in
 * several parts where time has several dimensions, as in an archive of forecasts.
 */
export async function cfVariables(
  file: ArrayFile,
  array: ArrayInfo,
  space: Space,
  request: SourceRequest,
): Promise<SourceVariable[]> {
  const runs = await cfTime(file, array, [space.y, space.x], request);
  const taken = [runs[0].dimension, ...runs[0].fixed.keys(), space.y, space.x];
  const others = [...array.shape.keys()].filter((d) => !taken.includes(d));
  const layers = sizeOf(others.map((d) => array.shape[d]));
  if (layers > MOST_LAYERS) {
    throw new Fault(
      'bad-file',
      `Besides time and space it has ${layers} layers, and the limit is ${MOST_LAYERS}. If a dimension was not recognised, set "x", "y" or "time".`,
    );
  }
  const dimensions = await Promise.all(others.map((d) => cfDimension(file, array, d)));
  const { members, levels } = await scalarDimensions(file, array);
  const name = array.path.slice(1);
  const dataType = cfType(array);
  const packing = cfPacking(array, request.options, otherFills(file, array));
  const { width } = space.grid.spec;
  const elements = space.y === undefined && space.x !== undefined ? array.shape[space.x] : width;
  const isFolded = !space.arrange && elements !== width;
  const suspectedFills = flagsAmongValues(array, packing);
  const variables = runs.map(({ axis, intervals, warnings, dimension, fixed, label }): SourceVariable => {
    const roles = { time: dimension, y: space.y, x: space.x, others, fixed };
    return {
      name,
      units: unitsFor(request.options, name) ?? (array.attributes.units?.toString().trim() || undefined),
      longName: textAttribute(array, 'long_name'),
      standardName: textAttribute(array, 'standard_name'),
      attributes: keptAttributes(array),
      dataType,
      grid: space.grid,
      time: axis,
      intervals,
      traits: {
        ...(dimension === undefined && { timeless: true }),
        ...(suspectedFills.length > 0 && { suspectedFills }),
      },
      warnings: warnings.length > 0 ? warnings : undefined,
      dimensions: [...(label ? [label] : []), ...members, ...dimensions, ...levels],
      stepsPerChunk: dimension === undefined ? undefined : array.chunks?.[dimension],
      array: isFolded || array.isComputed ? undefined : { info: array, roles },
      packingOf: () => packing,
      async *blocks(steps, area, layer): AsyncIterable<Block> {
        // A list's rows are not the array's.
        const window = isFolded || space.arrange ? undefined : area;
        for await (const stored of arrayBlocks(file, array, roles, steps, window, layer)) {
          const block = { ...stored, values: inType(stored.values, dataType) };
          yield* isFolded ? foldedBlocks(block, elements, width) : [block];
        }
      },
    };
  });
  return variables.flatMap((variable) => withDistinctTimes(space.arrange?.(variable) ?? variable) ?? []);
}
