import { isFault } from '../../errors.ts';
import type { GridFileReader } from '../../grid/grid.ts';
import { openGrid } from '../../grid/open.ts';
import type { GridSpec } from '../../grid/spec.ts';

/** The weights for a cube's summaries. A grid that cannot tell its areas is stored all the same. */
export async function cellAreasOf(
  spec: GridSpec,
  readFile: GridFileReader,
): Promise<((cell: number) => number) | undefined> {
  try {
    return await (await openGrid(spec, readFile)).cellAreas();
  } catch (error) {
    if (isFault(error, 'unsupported', 'bad-request')) return undefined;
    throw error;
  }
}
