import type { VariableRecord } from '../catalog/records/record.ts';
import type { CubeFolder } from '../cube/writer.ts';
import { Fault } from '../errors.ts';
import type { Planes } from '../export/planes.ts';
import { type Converted, convertSource, joinParts } from '../ingest/pipeline/convert-source.ts';
import { commitSources, tidyDataset } from '../ingest/pipeline/pipeline.ts';
import { describeGrid, planeBlocks } from '../scenes/output/planes-variable.ts';
import type { SourceVariable } from '../source/source.ts';
import { NODATA, resultingBands } from './image/expression.ts';
import { CALENDAR } from './image/periods.ts';
import { placementOf } from './image/pixel-grid.ts';
import type { Part } from './parts.ts';

/** Writes a part's images into the dataset's folder, a variable for each band. They wait there for `commitParts`. */
export function convertPart(
  folder: CubeFolder,
  part: Part,
  images: readonly Planes[],
  signal?: AbortSignal,
): Promise<Converted> {
  const { recipe, period, periods, names, run } = part;
  const grid = describeGrid(placementOf(part.grid));
  const variables = resultingBands(recipe).map(({ name, units, scale, offset }, band): SourceVariable => {
    const packing = { scale, offset, missing: [NODATA] };
    return {
      name: names[band],
      units,
      attributes: {
        source: `ee://${recipe.id}`,
        band: name,
        ...(recipe.reducer && { reducer: recipe.reducer, period }),
      },
      dataType: recipe.dataType,
      grid,
      time: recipe.reducer
        ? { kind: 'dates', calendar: CALENDAR, values: periods.map(({ date }) => date) }
        : { kind: 'numbers', values: [1] },
      dimensions: [],
      packingOf: () => packing,
      blocks: planeBlocks(images, band),
    };
  });
  // Each run is an origin of its own, so that it replaces only the steps that it brings.
  const origin = { key: `earth-engine/${run.id}`, version: run.id, modified: run.time };
  return convertSource(folder, { format: 'Earth Engine', variables, skipped: [] }, origin, { signal });
}

/** Monthly sums among daily means would look like one series, and be none. */
function refuseMixing(stored: VariableRecord | undefined, arriving: VariableRecord): void {
  const [was, is] = [stored, arriving].map((record) => record?.attributes ?? {});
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
