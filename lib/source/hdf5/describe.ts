// Reads datasets as netCDF variables. Dimensions follow the HDF5 Dimension Scale Specification, and the hidden
// attributes follow "The NetCDF-4 Format" in the NetCDF User's Guide.
import { type ArrayInfo, groupOf, lastPart } from '../arrays.ts';
import { sizeObjection } from '../binary/slabs.ts';
import { attributeTables, NETCDF_FILL } from '../binary/values.ts';
import { numbersOfType } from './attributes.ts';
import { type Contents, outsideReferences } from './contents.ts';
import type { Dataset } from './dataset.ts';
import { needsGdal } from './storage.ts';

const BOOKKEEPING = /^(CLASS|NAME|DIMENSION_LIST|_Netcdf4\w+|_NCProperties|_nc3_strict)$/;
const IN_ANOTHER_FILE =
  'Its values lie in another file, and other files are never read. Copy them in with h5repack.';

function attribute({ attributes }: Dataset, name: string): (string | number)[] {
  return [attributes.find((one) => one.name === name)?.value ?? []].flat();
}

function isScale(dataset: Dataset): boolean {
  return attribute(dataset, 'CLASS')[0] === 'DIMENSION_SCALE';
}

export function isNetcdf({ attributes, datasets }: Contents): boolean {
  return [{ attributes }, ...datasets].some((owner) =>
    owner.attributes.some(({ name }) => /^_(NCProperties|nc3_strict|Netcdf4)/.test(name)),
  );
}

/** A function from a dataset to the scales of its dimensions, where it has any. */
function scaleFinder(datasets: readonly Dataset[]): (dataset: Dataset) => (Dataset | undefined)[] {
  const byAddress = new Map(datasets.map((dataset) => [dataset.address, dataset]));
  const byId = new Map(
    datasets.filter(isScale).map((scale) => [attribute(scale, '_Netcdf4Dimid')[0], scale]),
  );
  return (dataset) => {
    const [listed, ids] = [attribute(dataset, 'DIMENSION_LIST'), attribute(dataset, '_Netcdf4Coordinates')];
    return dataset.shape.map((length, d) => {
      if (d === 0 && isScale(dataset)) return dataset;
      const scale = byAddress.get(listed[d] as number) ?? (d < ids.length ? byId.get(ids[d]) : undefined);
      return scale && (scale.shape[0] === length || scale.limits[0] === Infinity) ? scale : undefined;
    });
  };
}

function defaultFillOf({ type, fill }: Dataset, netcdf: boolean): number | undefined {
  if (type.kind !== 'number') return undefined;
  if (netcdf) return type.size > 1 || fill ? NETCDF_FILL[type.dataType] : undefined;
  return (
    (fill && type.encoding !== 'unusual' && Number(numbersOfType(new Uint8Array(fill), type)[0])) || undefined
  );
}

export interface DescribedDataset {
  array: ArrayInfo;
  dataset?: Dataset;
  /** With the last dimension of a char array. */
  storedShape: number[];
}

/** The datasets as netCDF sees them. A dimension that has no scale has an empty name. */
export function describeContents(contents: Contents, fileBytes: number): DescribedDataset[] {
  const netcdf = isNetcdf(contents);
  const scalesOf = scaleFinder(contents.datasets);
  const [outside] = outsideReferences(contents);

  // Along an unlimited dimension, netCDF pads each variable to the longest.
  const longest = new Map<Dataset | undefined, number>();
  for (const dataset of netcdf ? contents.datasets : []) {
    for (const [d, scale] of scalesOf(dataset).entries())
      if (scale?.limits[0] === Infinity)
        longest.set(scale, Math.max(longest.get(scale) ?? 0, dataset.shape[d]));
  }

  const whyUnreadable = (dataset: Dataset, shape: number[], chunks?: number[]): string | undefined => {
    if (dataset.layout.kind === 'elsewhere') return IN_ANOTHER_FILE;
    const tooLarge = sizeObjection(shape, chunks, dataset.type.size, fileBytes);
    if (tooLarge || !needsGdal(dataset)) return tooLarge;
    if (outside)
      return `It needs GDAL, which is not given a file that refers to others, as "${outside}" does.`;
    return dataset.type.kind === 'number'
      ? undefined
      : 'Its text is stored in a way that is not supported. Rewrite the file with nccopy.';
  };

  const variables = contents.datasets.filter(
    (dataset) => !String(attribute(dataset, 'NAME')).startsWith('This is a netCDF dimension but not'),
  );
  const described = variables.map((dataset): DescribedDataset => {
    const { type, layout, path } = dataset;
    const scales = scalesOf(dataset);
    const chunks = layout.kind === 'chunked' ? layout.chunks : undefined;
    const storedShape = dataset.shape.map(
      (length, d) => (chunks && !needsGdal(dataset) && longest.get(scales[d])) || length,
    );
    const rank =
      type.kind === 'text' && type.size === 1 && (netcdf || scales.length > 1) ? -1 : scales.length;
    const array: ArrayInfo = {
      path: `${groupOf(path)}/${lastPart(path).replace(/^_nc4_non_coord_/, '')}`,
      dataType: type.kind === 'number' ? type.dataType : type.kind.endsWith('text') ? 'string' : undefined,
      dimensions: scales.slice(0, rank).map((scale) => scale?.path ?? ''),
      shape: storedShape.slice(0, rank),
      chunks: chunks?.slice(0, rank),
      defaultFill: defaultFillOf(dataset, netcdf),
      unreadable: whyUnreadable(dataset, storedShape, chunks),
      ...attributeTables(dataset.attributes.filter(({ name }) => !BOOKKEEPING.test(name))),
    };
    return { array, dataset, storedShape };
  });
  const links = contents.externalLinks.map((path) => ({
    array: { path, dimensions: [''], shape: [0], unreadable: IN_ANOTHER_FILE, ...attributeTables([]) },
    storedShape: [0],
  }));
  return [...described, ...links];
}
