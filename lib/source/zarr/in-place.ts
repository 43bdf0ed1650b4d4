import type { StoredArray } from '../../codec/numbers.ts';
import type { Store } from '../../store/store.ts';
import { inType } from '../cf/packing.ts';
import { openArraySource } from '../cf/source.ts';
import type { ChunkedVariable, InPlaceSource } from '../chunked.ts';
import { LARGEST_CHUNK_BYTES } from '../decode-budget.ts';
import type { SourceVariable } from '../source.ts';
import { openZarrFile } from './file.ts';
import { storeObjects } from './objects.ts';
import { type ChunkedArray, visitChunks } from './slab.ts';

type Backing = NonNullable<SourceVariable['array']>;

/** Each dimension's index for a layer: 0 along time and space. */
function indexOfLayer({ info, roles }: Backing, layer: number): number[] {
  const index = info.shape.map((_, d) => roles.fixed?.get(d) ?? 0);
  let rest = layer;
  for (const d of roles.others.toReversed()) {
    index[d] = rest % info.shape[d];
    rest = Math.floor(rest / info.shape[d]);
  }
  return index;
}

function chunkedVariable(variable: SourceVariable, backing: Backing, array: ChunkedArray): ChunkedVariable {
  const { time, y, x } = backing.roles;
  const along = (sizes: readonly number[], absent: number): number[] =>
    [time, y, x].map((d) => (d === undefined ? absent : sizes[d]));
  const [steps, rows, columns] = along(array.chunks, 1);
  const [allSteps, height, width] = along(backing.info.shape, 1);
  return {
    ...variable,
    chunk: { steps, rows, columns },
    readChunks(layer, corners, visit, signal) {
      const index = indexOfLayer(backing, layer);
      const wanted = corners.map((corner) => {
        const first = index.map((at, d) =>
          d === time ? corner.step : d === y ? corner.row : d === x ? corner.column : at,
        );
        return { corner, coordinates: first.map((at, d) => Math.floor(at / array.chunks[d])) };
      });
      return visitChunks(
        array,
        wanted,
        ({ data, stride }, { corner }) => {
          const start = index.reduce((sum, at, d) => sum + (at % array.chunks[d]) * stride[d], 0);
          const [step, row, column] = along(stride, 0);
          visit({
            ...corner,
            layer,
            steps: Math.min(steps, allSteps - corner.step),
            rows: Math.min(rows, height - corner.row),
            columns: Math.min(columns, width - corner.column),
            values: inType((data as StoredArray).subarray(start), variable.dataType),
            strides: { step, row, column },
          });
        },
        signal,
      );
    },
  };
}

/** A Zarr folder where it lies, read by the same conventions as when it is converted. */
export async function openZarrInPlace(store: Store, key: string, name: string): Promise<InPlaceSource> {
  const file = await openZarrFile(storeObjects(store, key, name));
  // Reading conventions into arrays needs neither a path nor a scratch folder.
  const { variables, skipped } = await openArraySource(file, { path: '', scratch: '', name, options: {} });
  const source: Required<InPlaceSource> = { variables: [], unread: [], skipped };
  for (const variableName of new Set(variables.map((variable) => variable.name))) {
    const [variable, ...parts] = variables.filter((one) => one.name === variableName);
    const unread = (reason: string): number => source.unread.push({ name: variableName, reason });
    if (!variable.array || parts.length > 0) unread('its steps must be rearranged');
    else if (file.chunked(variable.array.info).needsGdal) unread('only GDAL can decompress its chunks');
    else if (file.chunked(variable.array.info).chunkBytes > LARGEST_CHUNK_BYTES)
      unread('its chunks are too large to read for each request');
    else source.variables.push(chunkedVariable(variable, variable.array, file.chunked(variable.array.info)));
  }
  return source;
}
