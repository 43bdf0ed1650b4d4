import { readSnapshot } from '../catalog/commits/commit.ts';
import type { VariableRecord } from '../catalog/records/record.ts';
import type { CubeFolder } from '../cube/writer.ts';
import { Fault } from '../errors.ts';
import type { Planes } from '../export/planes.ts';
import type { GridSpec } from '../grid/spec.ts';
import { type Converted, convertSource, joinParts } from '../ingest/pipeline/convert-source.ts';
import { commitSources, tidyDataset } from '../ingest/pipeline/pipeline.ts';
import { describeGrid, planeBlocks } from '../scenes/output/planes-variable.ts';
import { methodOf } from '../scenes/periods.ts';
import type { SourceVariable } from '../source/source.ts';
import { NODATA } from './image/expression.ts';
import { CALENDAR } from './image/periods.ts';
import type { Part } from './parts.ts';

/** The grid of each variable that a dataset already has. */
export async function storedGrids(folder: CubeFolder | undefined): Promise<Map<string, GridSpec>> {
  const variables = folder ? (await readSnapshot(folder)).variables : [];
  return new Map(Array.from(variables, ([name, { grid }]) => [name, grid]));
}

/** Writes a part's images into the dataset's folder, a variable for each band. They wait there for `commitParts`. */
export function convertPart(
  folder: CubeFolder,
  part: Part,
  images: readonly Planes[],
  signal?: AbortSignal,
): Promise<Converted> {
  const { recipe, period, periods, names, run } = part;
  const { id, reducer, isDated } = recipe;
  const grid = describeGrid(part.grid);
  const intervals = {
    starts: periods.map(({ spans }) => spans[0]?.start),
    ends: periods.map(({ spans }) => spans[spans.length - 1]?.end),
    methods: periods.map(() => methodOf(reducer ?? 'mosaic')),
  };
  const variables = recipe.bands.map(
    ({ name, units, scale, offset, formula, coded }, band): SourceVariable => {
      const packing = { scale, offset, missing: [NODATA] };
      return {
        name: names[band],
        units,
        attributes: {
          source: `ee://${id}`,
          ...(formula === undefined ? { band: name } : { formula }),
          ...(reducer && { reducer, period: isDated ? period : 'raw' }),
        },
        dataType: recipe.dataType,
        grid,
        time: isDated
          ? { kind: 'dates', calendar: CALENDAR, values: periods.map(({ date }) => date) }
          : { kind: 'numbers', values: [1] },
        intervals: isDated ? intervals : undefined,
        traits: { ...(coded && { classes: true }), ...(!isDated && { timeless: true }) },
        dimensions: [],
        packingOf: () => packing,
        blocks: planeBlocks(images, band),
      };
    },
  );
  // Each run is an origin of its own, so that it replaces only the steps that it brings.
  const origin = { key: `earth-engine/${run.id}`, version: run.id, modified: run.time };
  return convertSource(folder, { format: 'Earth Engine', variables, skipped: [] }, origin, { signal });
}

/** Monthly sums among daily means would look like one series, and be none. */
function refuseMixing(stored: VariableRecord | undefined, arriving: VariableRecord): void {
  const [was, is] = [stored, arriving].map((record) => record?.attributes ?? {});
  if (
    was.source !== undefined &&
    String(was.formula).replace(/\s/g, '') !== String(is.formula).replace(/\s/g, '')
  )
    throw new Fault(
      'bad-request',
      `The dataset's "${arriving.name}" was made from ${was.formula ?? 'a band of that name'}. Use that, another name, or another dataset.`,
    );
  if (was.reducer === undefined || (was.reducer === is.reducer && was.period === is.period)) return;
  throw new Fault(
    'bad-request',
    `The dataset's "${arriving.name}" was made with the period ${was.period} and the reducer ${was.reducer}. Use those, or another dataset.`,
  );
}

/** All parts of a download become visible at once, or none does. */
export async function commitParts(
  folder: CubeFolder,
  parts: readonly Converted[],
  signal?: AbortSignal,
): Promise<void> {
  const whole = joinParts(parts);
  const refused = await commitSources(folder, [whole], {
    signal,
    beforeCommit({ variables }) {
      for (const record of whole.variables) refuseMixing(variables.get(record.name), record);
    },
  });
  for (const refusal of refused.values()) throw refusal;
  await tidyDataset(folder, signal);
}
