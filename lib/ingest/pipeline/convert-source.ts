import type { Draft } from '../../catalog/commits/commit.ts';
import type { Contribution } from '../../catalog/commits/contribute.ts';
import { checkAgreement, type Outline, outlineOf } from '../../catalog/records/agreement.ts';
import type { Origin, VariableRecord } from '../../catalog/records/record.ts';
import type { CubeFolder, WriteLimits } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import type { Source, SourceVariable } from '../../source/source.ts';
import type { StepRange } from '../../time/axis.ts';
import { convertVariable, decodedBytes, refuseRepeats } from './convert.ts';

/** Some steps of the source's variable at this index. */
export interface Piece extends StepRange {
  variable: number;
}

/** A source, or some pieces of it, with its segments written and not yet committed. */
export interface Converted extends Contribution, Pick<Source, 'format' | 'skipped' | 'meshOnly'> {
  /** Of the whole source. */
  decodedBytes: number;
}

export interface ConvertSourceOptions extends WriteLimits {
  /** By default, everything. */
  pieces?: readonly Piece[];
  /** In decoded bytes. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

export function sourceBytes({ variables }: Source): number {
  return variables.reduce((bytes, variable) => bytes + decodedBytes(variable), 0);
}

function outline(variable: SourceVariable): Outline {
  return { ...variable, grid: variable.grid.spec, times: () => variable.time.values };
}

/**
 * Refuses, before any value is read, a source that the commit would refuse. A stored variable is no
 * obstacle if all its steps come from origins that are about to be replaced.
 */
export function checkSource(
  source: Source,
  stored: Draft['variables'] = new Map(),
  isReplaced: (origin: Origin) => boolean = () => false,
): void {
  if (source.variables.length === 0 && !source.meshOnly) {
    const reasons = source.skipped.map(({ name, reason }) => ` ${name}: ${reason}`).join('');
    throw new Fault('bad-file', `The file has no variable that can be used.${reasons}`);
  }
  for (const variable of source.variables) {
    refuseRepeats(variable);
    const record = stored.get(variable.name);
    if (record && !record.origins.every(isReplaced)) checkAgreement(outlineOf(record), outline(variable));
  }
}

export async function convertSource(
  folder: CubeFolder,
  source: Source,
  origin: Origin,
  options: ConvertSourceOptions = {},
): Promise<Converted> {
  const { format, skipped, meshOnly } = source;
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
  return { origin, variables, format, skipped, meshOnly, decodedBytes: total };
}

export function variableNames({ variables }: Contribution): string[] {
  return [...new Set(variables.map(({ name }) => name))];
}

/** The parts of one source, which were converted apart, as one. */
export function joinParts(parts: readonly Converted[]): Converted {
  if (parts.some(({ origin }) => origin.version !== parts[0].origin.version))
    throw new Fault('bad-file', 'The file changed while it was being read. Ingest it again.');
  return { ...parts[0], variables: parts.flatMap(({ variables }) => variables) };
}
