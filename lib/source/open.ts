import { isFault } from '../errors.ts';
import { openMembers } from './archive/source.ts';
import { unpack } from './archive/unpack.ts';
import { openArraySource } from './cf/source.ts';
import { withSharedTimes } from './cf/station-series.ts';
import { formatOf } from './formats.ts';
import { sidecarsBeside, unpackedName } from './sidecars.ts';
import type { Source, SourceRequest } from './source.ts';

export { openArrays } from './formats.ts';

async function openFile(request: SourceRequest): Promise<Source> {
  try {
    const format = await formatOf(request);
    if ('open' in format) return await format.open(request);
    const file = await withSharedTimes(await format.openArrays(request), request.options);
    return await openArraySource(file, request);
  } catch (error) {
    if (isFault(error)) error.message = error.message.replace(/^The file(?= )/, () => `"${request.name}"`);
    throw error;
  }
}

/** Describes a file's variables, reading no more than its metadata and coordinates once it is unpacked. */
export async function openSource(request: SourceRequest): Promise<Source> {
  const files = await unpack(request);
  const isSingle = files.length === 1 && [request.name, unpackedName(request.name)].includes(files[0].name);
  if (!isSingle) return openMembers(files, request, openFile);
  return openFile({ ...request, ...files[0], sidecar: request.sidecar ?? sidecarsBeside(request) });
}
