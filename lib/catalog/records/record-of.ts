import type { RunFiles } from '../../cube/run.ts';
import type { SourceVariable } from '../../source/source.ts';
import { timeKindSchema } from '../../time/axis.ts';
import { sliceIntervals } from '../../time/intervals.ts';
import { packIntervals } from './meaning.ts';
import type { Coordinate, Origin, VariableRecord } from './record.ts';
import { toProgressions, toRepeats } from './run-length.ts';

/** Each combination of the values of a variable's other dimensions, in the order in which blocks count them. */
export function layersOf({ dimensions }: SourceVariable): Coordinate[][] {
  return dimensions.reduce<Coordinate[][]>(
    (layers, { values }) => layers.flatMap((layer) => values.map((value) => [...layer, value])),
    [[]],
  );
}

/** The record of one source's variable, given the runs that hold its layers and steps. */
export function recordOf(
  variable: SourceVariable,
  origin: Origin,
  written: readonly (RunFiles & { layer: number; firstStep: number })[],
  { gridFiles, traits = variable.traits }: Pick<VariableRecord, 'gridFiles'> & Pick<SourceVariable, 'traits'>,
): VariableRecord {
  const { name, units, longName, standardName, attributes, grid, time, intervals, warnings } = variable;
  const layers = layersOf(variable);
  return {
    ...{ name, units, longName, standardName, attributes, gridFiles },
    grid: grid.spec,
    time: timeKindSchema.parse(time),
    dimensions: variable.dimensions.map((dimension) => ({ name: dimension.name, units: dimension.units })),
    // Traits are always there, if empty, since their absence marks an origin of format 1.
    origins: [{ ...origin, traits: traits ?? {}, warnings: warnings?.length ? warnings : undefined }],
    runs: written.map(({ layer, firstStep: start, ...files }) => {
      const { steps } = files.layout;
      return {
        ...files,
        layer: layers[layer],
        times: toProgressions(time.values.slice(start, start + steps)),
        packings: toRepeats(
          Array.from({ length: steps }, (_, band) => variable.packingOf(layer, start + band)),
        ),
        origins: [[0, steps]],
        intervals: intervals && packIntervals(sliceIntervals(intervals, { start, end: start + steps })),
      };
    }),
  };
}
