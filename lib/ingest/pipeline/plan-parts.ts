import { Fault } from '../../errors.ts';
import type { Source } from '../../source/source.ts';
import { decodedBytes } from './convert.ts';
import type { Piece } from './convert-source.ts';
import type { Ingestion } from './ingestion.ts';
import { DEFAULT_PART_BYTES, tooLargeForService } from './limits.ts';

/** A whole input, or some pieces of it. `index` is its place among the inputs. */
export interface PlannedInput<Input> {
  index: number;
  input: Input;
  pieces?: Piece[];
}

const MOST_INPUTS_PER_PART = 32;
/** Planning opens inputs one after another. Of more than this, each of unknown size is taken to fit one part. */
const MOST_INPUTS_OPENED = 4;

/** Splits large inputs into several parts, and gathers small ones into one. */
export async function planInputs<Input>(
  ingestion: Ingestion<Input, unknown>,
): Promise<PlannedInput<Input>[][]> {
  const { partBytes, estimateBytes, failureOf } = ingestion;
  const inputs = await ingestion.inputs();
  const parts: PlannedInput<Input>[][] = [];
  let shared: PlannedInput<Input>[] = [];
  let room = 0;
  for (const [index, input] of inputs.entries()) {
    const bytes = inputs.length > 1 ? estimateBytes?.(input) : undefined;
    if (!partBytes || (bytes === undefined && inputs.length > MOST_INPUTS_OPENED)) {
      parts.push([{ index, input }]);
    } else if (bytes === undefined || bytes > partBytes) {
      const split = await ingestion
        .open(input, async (source) => planParts(source, partBytes))
        .catch((error) => {
          failureOf(error, input);
          return [];
        });
      // An input that cannot be opened gets a part all the same, which reports why.
      for (const pieces of split.length > 0 ? split : [undefined]) parts.push([{ index, input, pieces }]);
    } else {
      if (bytes > room || shared.length % MOST_INPUTS_PER_PART === 0) {
        shared = [];
        room = partBytes;
        parts.push(shared);
      }
      shared.push({ index, input });
      room -= bytes;
    }
  }
  return parts;
}

/** Cuts a source into parts of at most `partBytes` decoded, along time, and where it can between chunks. */
export function planParts({ variables }: Source, partBytes: number): Piece[][] {
  const parts: Piece[][] = [];
  let room = 0;
  variables.forEach((described, variable) => {
    const total = described.time.values.length;
    const stepBytes = decodedBytes(described) / total;
    if (stepBytes > Math.max(partBytes, 2 * DEFAULT_PART_BYTES))
      throw new Fault(
        'too-large',
        tooLargeForService(`One step of "${described.name}" decodes to`, stepBytes),
      );
    const fitting = Math.max(1, Math.floor(partBytes / stepBytes));
    // Whole chunks, so that none is decoded twice.
    const chunk = described.stepsPerChunk ?? 1;
    const steps = fitting >= total || fitting < chunk ? fitting : fitting - (fitting % chunk);
    for (let start = 0; start < total; start += steps) {
      const end = Math.min(total, start + steps);
      const bytes = (end - start) * stepBytes;
      if (bytes > room) {
        parts.push([]);
        room = partBytes;
      }
      parts[parts.length - 1].push({ variable, start, end });
      room -= bytes;
    }
  });
  return parts;
}
