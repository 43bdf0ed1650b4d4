import { areNumberedBands } from '../../catalog/in-place/keys.ts';
import { gridDifference } from '../../grid/difference.ts';
import type { Source } from '../../source/source.ts';

/**
 * GDAL writes a stack of bands to NetCDF as the variables `Band1` to `BandN`. At a SKOPE template's key, where a
 * file is one variable, they are its steps. Any other source is given back as it is.
 */
export function withBandsAsSteps(source: Source, name: string): Source {
  const names = source.variables.map((variable) => variable.name);
  if (!areNumberedBands(names, name)) return source;
  const bands = source.variables.toSorted((a, b) => Number(a.name.slice(4)) - Number(b.name.slice(4)));
  const [{ grid, dataType, units, dimensions, traits, warnings }] = bands;
  const areAlike = bands.every(
    (band) =>
      band.time.values.length === 1 &&
      band.dimensions.length === 0 &&
      band.dataType === dataType &&
      !gridDifference(grid.spec, band.grid.spec),
  );
  // A band that could not be read would shift all those after it.
  if (!areAlike || source.skipped.some((one) => /^Band\d+$/.test(one.name))) return source;
  return {
    ...source,
    variables: [
      {
        ...{ name: 'value', grid, dataType, units, dimensions, warnings },
        traits: { ...traits, timeless: undefined },
        time: { kind: 'numbers', values: bands.map((_, step) => step + 1) },
        packingOf: (layer, step) => bands[step].packingOf(layer, 0),
        async *blocks({ start, end }, area) {
          for (let step = start; step < end; step++)
            for await (const block of bands[step].blocks({ start: 0, end: 1 }, area))
              yield { ...block, step };
        },
      },
    ],
  };
}
