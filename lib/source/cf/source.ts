import { bytesPerValue } from '../../codec/numbers.ts';
import { Fault, isFault } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, sizeOf } from '../arrays.ts';
import { chooseVariables } from '../options.ts';
import { sharingReads } from '../shared-reads.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';
import { claimMeshes } from '../ugrid/claim.ts';
import { dataArrays } from './data-arrays.ts';
import type { Claim, Space } from './placement.ts';
import { cfSpace } from './space.ts';
import { possibleRunningTotals } from './time/running-totals.ts';
import { cfVariables } from './variable.ts';

/** Each sees the file before the rules for grids do. */
const CONVENTIONS: ((file: ArrayFile, request: SourceRequest) => Promise<Claim>)[] = [claimMeshes];

const MOST_BYTES = 2 ** 47;
const LONGEST_DIMENSION = 2 ** 27;

function refuseUnusable({ dataType, shape, unreadable }: ArrayInfo): void {
  if (unreadable) throw new Fault('bad-file', unreadable);
  if (dataType === 'string') throw new Fault('bad-file', 'It holds text, not numbers.');
  if (!dataType) throw new Fault('bad-file', 'Its type is not a plain number.');
  if (shape.includes(0)) throw new Fault('bad-file', 'It has no values: one of its dimensions is empty.');
  if (
    sizeOf(shape) * bytesPerValue(dataType) > MOST_BYTES ||
    shape.some((length) => length > LONGEST_DIMENSION)
  )
    throw new Fault('bad-file', `Its dimensions (${shape.join(' × ')}) are too large to be real.`);
}

/** Reads the CF conventions into any file of arrays. A variable that cannot be used is listed with the reason. */
export async function openArraySource(arrays: ArrayFile, request: SourceRequest): Promise<Source> {
  const file = sharingReads(arrays);
  const claims = await Promise.all(CONVENTIONS.map((claim) => claim(file, request)));
  const spaceOf = async (array: ArrayInfo): Promise<Space> => {
    for (const claim of claims) {
      const space = await claim.spaceOf(array);
      if (space) return space;
    }
    return array.place ?? cfSpace(file, array, request);
  };
  const nameOf = ({ path }: ArrayInfo): string => path.slice(1);
  const data = dataArrays(file, request.options).filter(
    (array) => !claims.some(({ describing }) => describing.has(array)),
  );
  const offered = request.options.variables ? file.arrays.filter(({ shape }) => shape.length > 0) : data;
  const wanted = chooseVariables(request.options, offered.map(nameOf), data.map(nameOf));
  const source: Source = { format: file.format, variables: [], skipped: [] };
  const read: [ArrayInfo, SourceVariable][] = [];
  for (const array of offered.filter((one) => wanted.has(nameOf(one)))) {
    request.signal?.throwIfAborted();
    try {
      refuseUnusable(array);
      for (const variable of await cfVariables(file, array, await spaceOf(array), request))
        read.push([array, variable]);
    } catch (error) {
      if (!isFault(error, 'bad-file')) throw error;
      source.skipped.push({ name: nameOf(array), reason: error.message });
    }
  }
  source.variables = read.map(([, variable]) => variable);
  for (const variable of await possibleRunningTotals(file, read))
    variable.traits = { ...variable.traits, mayAccumulate: true };
  for (const claim of claims) claim.settle(source);
  return source;
}
