// Running totals of many places in one pass: each unit or tile is decoded once, and added to every place it touches.
import { bytesPerValue } from '../../../codec/numbers.ts';
import { KERNEL_TYPES, type Workspace, withWorkspace } from '../../../codec/simd/cells/workspace.ts';
import type { Brick, Scan } from '../../../cube/cube.ts';
import type { Rule } from '../../../cube/packing.ts';
import { type Needs, Totals } from '../../../cube/totals.ts';
import type { Coverage } from '../../../grid/grid.ts';
import { lengthOf, type Reading } from '../reading.ts';
import { TotalsTable } from '../totals-table.ts';
import { fixedWeights } from '../weights.ts';
import { type BrickSteps, kernelTypeOf, loadBrick, stepsOf } from './load.ts';
import { eachScan, scansOf } from './scans.ts';
import { MemberFinder } from './stretches.ts';

/** In the order of `Kind` in totals.as. */
const KINDS = ['sums', 'moments', 'extremes'] as const;
const RULE_FIELDS = 6;

/** Writes rules as numbers.as has them, and gives the last three arguments of `useBlock`. */
function writeRules(space: Workspace, rules: readonly Rule[]): [at: number, distance: number, step: number] {
  // The kernels read two steps at a time.
  const length = rules.length + 1;
  const at = space.allocate(8 * RULE_FIELDS * length);
  for (let step = 0; step < length; step++) {
    const { scale, offset, code, low, high, round } = rules[step] ?? rules[0];
    // Adding -0 changes no number, not even -0.
    const fields = [scale, scale === 1 && offset === 0 ? -0 : offset, code, low, high, Number(round)];
    for (let field = 0; field < RULE_FIELDS; field++)
      space.numbers[at / 8 + field * length + step] = fields[field];
  }
  return [at, 8 * length, rules.length > 1 ? 8 : 0];
}

/** Adds bricks to a table that lies in the kernels' memory. */
class BrickAdder {
  readonly #space: Workspace;
  readonly #table: TotalsTable;
  readonly #at: number;
  readonly #written = new Map<Rule | BrickSteps, ReturnType<typeof writeRules>>();

  constructor(space: Workspace, table: TotalsTable, at: number) {
    this.#space = space;
    this.#table = table;
    this.#at = at;
  }

  #rulesOf(steps: BrickSteps): ReturnType<typeof writeRules> {
    const key = steps.rules.length > 1 ? steps : steps.rules[0];
    const written = this.#written.get(key) ?? writeRules(this.#space, steps.rules);
    this.#written.set(key, written);
    return written;
  }

  /** Whether no number is missing and all unpack along a straight line, so that they can be summed as stored. */
  #isWhole({ distinctRules }: BrickSteps, type: number, at: number, count: number): boolean {
    if (distinctRules.some(({ round }) => round)) return false;
    const ends = this.#space.scratch('range', 32);
    this.#space.kernels.range(type, at, count, ends);
    const [lowest, highest] = [this.#space.numbers[ends / 8], this.#space.numbers[ends / 8 + 1]];
    return (
      Number.isFinite(highest - lowest) &&
      distinctRules.every(
        ({ code, low, high }) => lowest >= low && highest <= high && !(code >= lowest && code <= highest),
      )
    );
  }

  visitorOf({ dataType, spans }: Scan, finder: MemberFinder, { mask }: Reading): (brick: Brick) => void {
    const [space, table] = [this.#space, this.#table];
    const { needs } = table;
    const kernelType = kernelTypeOf(dataType);
    const [type, size] = [KERNEL_TYPES.indexOf(kernelType), bytesPerValue(kernelType)];
    const membersOf = finder.among(spans, size);
    const kinds = KINDS.flatMap((name, kind) =>
      needs[name] ? { name, kind, isPlainSum: name === 'sums' || (name === 'moments' && !needs.spread) } : [],
    );
    const anyPlainSum = kinds.some(({ isPlainSum }) => isPlainSum);
    return (brick) => {
      const members = membersOf(brick);
      if (members.cells === 0) return;
      const steps = stepsOf(brick, dataType, mask);
      const [rules, ruleDistance, ruleStep] = this.#rulesOf(steps);
      const { at, count, origin } = loadBrick(space, brick, members, steps, kernelType);
      const isDeep = brick.strides.step === 1 && brick.positions.length >= 8;
      const isWhole = anyPlainSum && isDeep && this.#isWhole(steps, type, at, count);
      const [across, along] = [brick.strides.column * size, brick.strides.step * size];
      for (const { first, position, steps: length } of steps.ranges) {
        const rule = rules + first * ruleStep;
        space.kernels.useBlock(origin + first * along, across, along, length, rule, ruleDistance, ruleStep);
        for (const { place, first: from, end } of members.places) {
          for (const { name, kind, isPlainSum } of kinds) {
            const row = this.#at + 8 * (table.startOf(place, name) + position);
            space.kernels.addStretches(
              type,
              kind,
              Number(isWhole && isPlainSum),
              from,
              end,
              row,
              8 * table.depth,
            );
          }
        }
      }
    };
  }
}

/** Totals of each coverage, pooled over the cubes. Weights, if any, are the same at every step. */
export async function readTotals(
  reading: Reading,
  coverages: readonly Coverage[],
  needs: Needs,
): Promise<TotalsTable> {
  const { cubes, grid, steps, mask, signal } = reading;
  const table = new TotalsTable(coverages.length, lengthOf(steps), needs);
  const isWeighted = needs.moments || (needs.extremes && reading.weights);
  const weightsOf = isWeighted ? await fixedWeights(reading, coverages) : [];
  // Kept apart until the end, so that the order in which the two kinds of read finish changes no digit.
  const summarised = new Map<number, Totals>();
  const unused = new Totals(0, needs);
  const totalsFor = ({ spans }: Scan): Totals[] =>
    spans.map((rest, place) => {
      if (rest === coverages[place].spans) return unused;
      if (!summarised.has(place)) summarised.set(place, new Totals(lengthOf(steps), needs));
      return summarised.get(place) as Totals;
    });
  await withWorkspace(async (space) => {
    const at = space.allocate(8 * table.length);
    table.empty(space.numbers.subarray(at / 8));
    const adder = new BrickAdder(space, table, at);
    for (const [layer, cube] of cubes.entries()) {
      const finder = new MemberFinder(space, grid.width, weightsOf[layer]);
      // Summaries know of no weights but areas.
      const scans = scansOf(cube, { coverages, steps, mask, needs: reading.weights ? undefined : needs });
      await eachScan(scans, reading.share ?? 1, async (scan, share) => {
        await Promise.all([
          scan.addSummaries(totalsFor(scan), signal, share),
          scan.bricks(adder.visitorOf(scan, finder, reading), signal, share),
        ]);
      });
    }
    table.numbers = space.numbers.slice(at / 8, at / 8 + table.length);
  });
  for (const [place, totals] of summarised) table.add(place, totals);
  return table;
}
