import { isFault } from '../../errors.ts';
import { namesOrigin } from '../../time/cf-units.ts';
import { formatInstant } from '../../time/iso.ts';
import { type ArrayFile, type ArrayInfo, lastPart, textAttribute } from '../arrays.ts';
import type { SourceVariable } from '../source.ts';
import { arraysNamedBy, coordinateOf, coordinateValues, hasStandardName } from './coordinates.ts';
import { statedDates } from './time/dates.ts';

type Dimension = SourceVariable['dimensions'][number];

async function labelsOf(file: ArrayFile, coordinate: ArrayInfo): Promise<Omit<Dimension, 'name'>> {
  const units = textAttribute(coordinate, 'units');
  const dates =
    namesOrigin(units) &&
    (await statedDates(file, coordinate, {}).catch((error) =>
      isFault(error, 'bad-file') ? undefined : Promise.reject(error),
    ));
  if (dates && !dates.values.includes(Number.NaN))
    return { values: dates.values.map((instant) => formatInstant(dates.calendar, instant)) };
  return { units, values: await coordinateValues(file, coordinate) };
}

/** A level, member or other dimension, labelled by its coordinate, or else by index from 0. */
export async function cfDimension(file: ArrayFile, array: ArrayInfo, d: number): Promise<Dimension> {
  const name = lastPart(array.dimensions[d]);
  const names = arraysNamedBy(file, array, 'coordinates').find(
    ({ dataType, dimensions }) =>
      dataType === 'string' && dimensions.length === 1 && dimensions[0] === array.dimensions[d],
  );
  const coordinate = coordinateOf(file, array, d) ?? names;
  const labels = coordinate && (await labelsOf(file, coordinate));
  const usable =
    labels && new Set<unknown>(labels.values).size === array.shape[d] && !labels.values.includes(Number.NaN);
  return usable ? { name, ...labels } : { name, values: [...Array(array.shape[d]).keys()] };
}

const LEVEL_NAME =
  /^(p?lev(el)?|depth|height|alt(itude)?|z|pressure(_level)?|model_level(_number)?|isobaric\w*|hybrid)$/i;

function isLevel(coordinate: ArrayInfo): boolean {
  return (
    coordinate.attributes.positive !== undefined ||
    textAttribute(coordinate, 'axis')?.toUpperCase() === 'Z' ||
    /^(h?Pa|mbar|millibars?|mb)$/.test(textAttribute(coordinate, 'units') ?? '') ||
    LEVEL_NAME.test(lastPart(coordinate.path))
  );
}

function isMember(coordinate: ArrayInfo): boolean {
  return (
    hasStandardName(coordinate, 'realization') ||
    /^(realization|(ens(emble)?_?)?member(_id)?|number|ens)$/i.test(lastPart(coordinate.path))
  );
}

/** A scalar member and level, as dimensions of one value, so that files split by them join up. */
export async function scalarDimensions(
  file: ArrayFile,
  array: ArrayInfo,
): Promise<{ members: Dimension[]; levels: Dimension[] }> {
  const scalars = arraysNamedBy(file, array, 'coordinates').filter(
    ({ shape, dataType }) => dataType && shape.length === 0,
  );
  const dimensions = async (coordinates: ArrayInfo[]): Promise<Dimension[]> => {
    const all = await Promise.all(
      coordinates.map(async (one) => ({ name: lastPart(one.path), ...(await labelsOf(file, one)) })),
    );
    return all.filter(({ values }) => !Number.isNaN(values[0]));
  };
  // ECMWF numbers even a run that has no ensemble.
  const members = array.attributes.GRIB_totalNumber === 0 ? [] : scalars.filter(isMember);
  return { members: await dimensions(members), levels: await dimensions(scalars.filter(isLevel)) };
}
