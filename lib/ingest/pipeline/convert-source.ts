import type { Contribution } from '../../catalog/commits/contribute.ts';
import type { Replacement } from '../../catalog/commits/replacements.ts';
import type { Origin, VariableRecord } from '../../catalog/records/record.ts';
import type { CubeFolder, WriteLimits } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import type { Source } from '../../source/source.ts';
import type { StepRange } from '../../time/axis.ts';
import { convertVariable, decodedBytes } from './convert.ts';

/** Some steps of the source's variable at this index. */
export interface Piece extends StepRange {
  variable: number;
}

/** A source, or some pieces of it, with its segments written and not yet committed. */
export interface Converted
  extends Contribution,
    Pick<Source, 'format' | 'skipped' | 'meshOnly' | 'warnings'> {
  /** Of the whole source. */
  decodedBytes: number;
  /** Once it is committed: those in which it won or lost. */
  replacements?: Replacement[];
}

export interface ConvertSourceOptions extends WriteLimits {
  /** By default, everything. */
  pieces?: readonly Piece[];
  /** `false` stores the series index alone. */
  maps?: boolean;
  /** In decoded bytes. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/** Decoded. Converting larger sources side by side would multiply the memory that one takes. */
const SMALL_BYTES = 16 * 1024 * 1024;

export function sourceBytes({ variables }: Source): number {
  return variables.reduce((bytes, variable) => bytes + decodedBytes(variable), 0);
}

/** Writes a source's values into the folder. Nobody sees them until they are committed. */
export async function convertSource(
  folder: CubeFolder,
  source: Source,
  origin: Origin,
  options: ConvertSourceOptions = {},
): Promise<Converted> {
  const { format, skipped, meshOnly, warnings } = source;
  const total = sourceBytes(source);
  let done = 0;
  const onProgress = (bytes: number): void => {
    done += bytes;
    options.onProgress?.(done, total);
  };
  const pieces =
    options.pieces ??
    source.variables.map(({ time }, variable) => ({ variable, start: 0, end: time.values.length }));
  const variables: VariableRecord[] = [];
  for (const { variable, ...steps } of pieces)
    variables.push(
      await convertVariable(folder, source.variables[variable], origin, { ...options, steps, onProgress }),
    );
  return { origin, variables, format, skipped, meshOnly, warnings, decodedBytes: total };
}

/** The parts of one source, which were converted apart, as one. */
export function joinParts(parts: readonly Converted[]): Converted {
  if (parts.some(({ origin }) => origin.version !== parts[0].origin.version))
    throw new Fault('bad-file', 'The file changed while it was being read. Ingest it again.');
  return { ...parts[0], variables: parts.flatMap(({ variables }) => variables) };
}

/** Gives a function that lets small sources be converted side by side, and large ones only one at a time. */
export function largeOnesAlone(): <T>(source: Source, work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (source, work) => {
    if (sourceBytes(source) <= SMALL_BYTES) return work();
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}
