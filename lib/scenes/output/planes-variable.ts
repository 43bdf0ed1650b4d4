import { split } from '../../cube/block.ts';
import { type Planes, readPlane, wholeOf } from '../../export/planes.ts';
import type { SourceVariable } from '../../source/source.ts';
import type { Located } from '../geometry/footprint.ts';

const BLOCK_CELLS = 4 * 1024 * 1024;

export function describeGrid({ width, height, crs, transform }: Located): SourceVariable['grid'] {
  return { spec: { kind: 'affine', width, height, crs, transform: [...transform] } };
}

/** The values of a variable whose steps are one plane of each of these images. */
export function planeBlocks(images: readonly Planes[], plane: number): SourceVariable['blocks'] {
  return async function* ({ start, end }) {
    for (let step = start; step < end; step++) {
      const planes = images[step];
      for (const strip of split(wholeOf(planes), planes.width, Math.ceil(BLOCK_CELLS / planes.width)))
        yield { ...strip, layer: 0, step, steps: 1, values: readPlane(planes, plane, strip) };
    }
  };
}
