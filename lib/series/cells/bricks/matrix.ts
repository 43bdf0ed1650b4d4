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

/** Steps are counted from the first that was read. Results go to addresses in the workspace. */
export interface Matrix {
  /** Unpacks some slots of one step. NaN is missing. */
  unpack(step: number, slot: number, cells: number, to: number): void;
  /** Says whether counting is the quicker way to these slots' quantiles. If so, it has written them. */
  countQuantiles(step: number, slot: number, cells: number, wanted: QuantilesWanted): boolean;
}

/** Addresses, but for `count`. `weights` is 0 where all are 1. */
export type QuantilesWanted = Record<'weights' | 'shares' | 'count' | 'results', number>;

/** For numbers of one and of two bytes. With fewer cells, going through the bins takes longer than counting saves. */
const FEWEST_COUNTED = [Infinity, 32, 2048];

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
  /** Says whether the step has any numbers. */
  const useStep = (step: number): boolean => {
    if (!rules[step]) return false;
    const { scale, offset, code, low, high, round } = rules[step];
    kernels.useMatrix(at, slots, lanes);
    kernels.useRule(scale, scale === 1 && offset === 0 ? -0 : offset, code, low, high, Number(round));
    return true;
  };
  return {
    unpack(step, slot, cells, to) {
      if (useStep(step)) kernels.column(typeNumber, step, slot, cells, to);
      else space.numbers.fill(Number.NaN, to / 8, to / 8 + cells);
    },
    countQuantiles(step, slot, cells, { weights, shares, count, results }) {
      if (!(cells >= FEWEST_COUNTED[size]) || !useStep(step)) return false;
      kernels.countedQuantiles(
        typeNumber,
        step,
        slot,
        cells,
        weights,
        shares,
        count,
        results,
        space.countingRoom,
      );
      return true;
    },
  };
}
