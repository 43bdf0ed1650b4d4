import { mostStepsPerRun } from '../../cube/layout.ts';
import { Fault } from '../../errors.ts';
import type { Source } from '../../source/source.ts';
import { decodedBytes } from './convert.ts';
import type { Piece } from './convert-source.ts';
import { DEFAULT_PART_BYTES, tooLargeForService } from './limits.ts';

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
    // Whole runs first, so that no part ends in a shallow one; then whole chunks, so that none is decoded twice.
    const steps = [mostStepsPerRun(described.dataType), described.stepsPerChunk ?? 1].reduce(
      (most, grain) => (most >= total || most < grain ? most : most - (most % grain)),
      fitting,
    );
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
