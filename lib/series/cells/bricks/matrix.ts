// The stored numbers of some places at some steps, decoded once and held, to be taken a step at a time.
import { bytesPerValue } from '../../../codec/numbers.ts';
import { KERNEL_TYPES, type KernelType, type Workspace } from '../../../codec/simd/cells/workspace.ts';
import type { Cube, Scan } from '../../../cube/cube.ts';
import type { Rule } from '../../../cube/packing.ts';
import type { Coverage } from '../../../grid/grid.ts';
import { lengthOf, type Reading } from '../reading.ts';
import { type BrickSteps, kernelTypeOf, loadBrick, stepsOf } from './load.ts';
import { cellsIn, eachScan, scansOf } from './scans.ts';
import { MemberFinder } from './stretches.ts';

/** Unpacks some slots of one step, counted from the first that was read, to an address. NaN is missing. */
export type Matrix = (step: number, slot: number, cells: number, to: number) => void;

/** The type in which these scans' numbers are held. A float64 holds those of any type. */
export function heldType(scans: readonly Scan[]): KernelType {
  const types = new Set(scans.map(({ dataType }) => kernelTypeOf(dataType)));
  return types.size === 1 ? [...types][0] : 'float64';
}

/** A cell's slot is its number among the cells of all the coverages, counted one coverage after another. */
export async function readMatrix(
  space: Workspace,
  cube: Cube,
  coverages: readonly Coverage[],
  { grid, steps, mask, signal }: Omit<Reading, 'cubes'>,
): Promise<Matrix> {
  const { kernels } = space;
  const scans = scansOf(cube, { coverages, steps, mask });
  const type = heldType(scans);
  const size = bytesPerValue(type);
  const slots = coverages.reduce((cells, { spans }) => cells + cellsIn(spans), 0);
  const lanes = lengthOf(steps) >= 64 / size ? 16 / size : 1;
  const length = slots * Math.ceil(lengthOf(steps) / lanes) * lanes;
  const at = space.allocate(length * size);
  // A scan gives every cell of its steps, but `read` may leave out those that are missing.
  if (!cube.scans) space.view(type, at, length).fill(Number.NaN);
  const rules = new Array<Rule | undefined>(lengthOf(steps)).fill(undefined);
  const finder = new MemberFinder(space, grid.width);
  const seen = new WeakSet<BrickSteps>();
  let [gathered, stepsSeen] = [0, 0];
  await eachScan(scans, 1, (scan, share) => {
    const membersOf = finder.among(scan.spans, size);
    return scan.bricks(
      (brick) => {
        const members = membersOf(brick);
        if (members.cells === 0) return;
        const own = stepsOf(brick, scan.dataType, mask);
        const { origin } = loadBrick(space, brick, members, own, type);
        const [across, along] = [brick.strides.column * size, brick.strides.step * size];
        const [from, end] = [members.places[0].first, members.places[members.places.length - 1].end];
        const isNew = !seen.has(own) && seen.add(own);
        kernels.useMatrix(at, slots, lanes);
        for (const { first, position, steps } of own.ranges) {
          kernels.gather(size, origin + first * along, across, along, position, steps, from, end);
          gathered += members.cells * steps;
          for (let k = 0; isNew && k < steps; k++) {
            if (!rules[position + k]) stepsSeen++;
            rules[position + k] = own.rules[first + k] ?? own.rules[0];
          }
        }
      },
      signal,
      share,
    );
  });
  if (cube.scans && gathered !== slots * stepsSeen) throw new Error('A scan did not give each cell once.');
  const typeNumber = KERNEL_TYPES.indexOf(type);
  return (step, slot, cells, to) => {
    const rule = rules[step];
    if (!rule) space.numbers.fill(Number.NaN, to / 8, to / 8 + cells);
    else {
      const { scale, offset, code, low, high, round } = rule;
      kernels.useMatrix(at, slots, lanes);
      kernels.useRule(scale, scale === 1 && offset === 0 ? -0 : offset, code, low, high, Number(round));
      kernels.column(typeNumber, step, slot, cells, to);
    }
  };
}
