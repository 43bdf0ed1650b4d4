import { bytesPerValue } from '../../codec/numbers.ts';
import { Fault, isFault } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, sizeOf } from '../arrays.ts';
import { withProducerConventions } from '../conventions/conventions.ts';
import { chooseVariables } from '../options.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';
import { claimMeshes } from '../ugrid/claim.ts';
import { dataArrays } from './data-arrays.ts';
import { otherKindOf } from './other-kinds.ts';
import { type Claim, joinsFormatOne, type Space } from './placement.ts';
import { cfSpace } from './space.ts';
import { possibleRunningTotals } from './time/running-totals.ts';
import { cfVariables } from './variable.ts';

const MOST_BYTES = 2 ** 47;
const LONGEST_DIMENSION = 2 ** 27;

function whyUnusable({ dataType, shape, unreadable }: ArrayInfo): string | undefined {
  if (unreadable) return unreadable;
  if (dataType === 'string') return 'It holds text, not numbers.';
  if (!dataType) return 'Its type is not a plain number.';
  if (shape.includes(0)) return 'It has no values: one of its dimensions is empty.';
  const isTooLarge =
    sizeOf(shape) * bytesPerValue(dataType) > MOST_BYTES ||
    shape.some((length) => length > LONGEST_DIMENSION);
  return isTooLarge ? `Its dimensions (${shape.join(' × ')}) are too large to be real.` : undefined;
}

function nameOf({ path }: ArrayInfo): string {
  return path.slice(1);
}

/** The work's result, or its `bad-file` fault. */
function faultOr<T>(work: () => Promise<T>): Promise<T | Fault> {
  return work().catch((error) => (isFault(error, 'bad-file') ? error : Promise.reject(error)));
}

/**
 * Gives arrays that nothing has placed to a mesh of their length. Looking for one may fetch every other file of the
 * dataset, so it is done only for a file that has nothing on a map. A file that mostly lies on one waits for it.
 */
async function placeByLength(
  spaces: Map<ArrayInfo, Space | Fault>,
  meshes: Claim,
  mayWait: boolean,
): Promise<void> {
  if ([...spaces.values()].some((space) => !isFault(space) && space.grid.spec.kind !== 'elements')) return;
  for (const [array, space] of spaces) {
    if (!isFault(space) || whyUnusable(array)) continue;
    const found = await meshes
      .spaceByLength(array)
      .catch((error) => (isFault(error, 'bad-file', 'not-ready') ? error : Promise.reject(error)));
    spaces.set(array, found ?? space);
  }
  const outcomes = [...spaces.values()];
  const waiting = outcomes.filter((space) => isFault(space, 'not-ready'));
  const usable = outcomes.filter((space) => !isFault(space));
  if (mayWait && waiting.length > 0 && waiting.length >= usable.length) throw waiting[0];
}

/** Reads the CF conventions into any file of arrays. A variable that cannot be used is listed with the reason. */
export async function openArraySource(arrays: ArrayFile, request: SourceRequest): Promise<Source> {
  const file = await withProducerConventions(arrays, request);
  const meshes = await claimMeshes(file, request);
  const data = dataArrays(file, request.options).filter((array) => !meshes.describing.has(array));
  const offered = request.options.variables ? file.arrays.filter(({ shape }) => shape.length > 0) : data;
  const wanted = chooseVariables(request.options, offered.map(nameOf), data.map(nameOf));

  const spaces = new Map<ArrayInfo, Space | Fault>();
  for (const array of offered.filter((one) => wanted.has(nameOf(one)))) {
    request.signal?.throwIfAborted();
    const space = await faultOr(async () => {
      const reason = whyUnusable(array);
      if (reason) throw new Fault('bad-file', reason);
      return (await meshes.spaceOf(array)) ?? array.place ?? (await cfSpace(file, array, request));
    });
    spaces.set(array, space);
  }
  await placeByLength(spaces, meshes, !joinsFormatOne(file, request));

  const source: Source = { format: file.format, variables: [], skipped: [] };
  const read: [ArrayInfo, SourceVariable][] = [];
  for (const [array, space] of spaces) {
    const variables = isFault(space) ? space : await faultOr(() => cfVariables(file, array, space, request));
    if (isFault(variables)) source.skipped.push({ name: nameOf(array), reason: variables.message });
    else for (const variable of variables) read.push([array, variable]);
  }
  source.variables = read.map(([, variable]) => variable);
  for (const variable of await possibleRunningTotals(file, read))
    variable.traits = { ...variable.traits, mayAccumulate: true };
  meshes.settle(source);
  const kind = read.length === 0 && !request.options.x && otherKindOf(file);
  if (kind) source.skipped = source.skipped.map(({ name }) => ({ name, reason: kind }));
  return source;
}
