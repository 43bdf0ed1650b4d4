import { isFault } from '../errors.ts';
import { openMembers } from './archive/source.ts';
import { unpack } from './archive/unpack.ts';
import { openArraySource } from './cf/source.ts';
import { withSharedTimes } from './cf/station-series.ts';
import { type Format, formatOf } from './formats.ts';
import { sidecarsBeside, unpackedName } from './sidecars.ts';
import type { Source, SourceRequest } from './source.ts';
import { withStepSettings } from './step-settings.ts';
import { datedByName } from './undated.ts';

async function readFile(format: Format, request: SourceRequest): Promise<Source> {
  if ('open' in format) return format.open(request);
  return openArraySource(await withSharedTimes(await format.openArrays(request), request.options), request);
}

async function openFile(request: SourceRequest): Promise<Source> {
  try {
    const format = await formatOf(request);
    const source = await readFile(format, request);
    return withStepSettings(format.keepsOwnTimes ? source : datedByName(source, request), request.options);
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
