import { LRUCache } from 'lru-cache';
import { forEachLimited } from '../concurrency.ts';
import type { Coverage } from '../grid/grid.ts';
import type { StepRange } from '../time/axis.ts';
import type { Cube, CubeRequest, MapRequest, MapWindow, Piece, Scan, ScanRequest } from './cube.ts';
import { type DatedCell, readDatedCells } from './dated-cells.ts';
import { overviewFactors, readOverview } from './maps/overview.ts';
import type { Packing } from './packing.ts';
import { readBricks, visitPieces } from './pieces.ts';
import { cheapestWay, openRun, type RunReaders } from './planner.ts';
import { isFormat2, type RunFiles } from './run.ts';
import { type Placement, Selection } from './selection.ts';
import type { Group } from './summaries/format.ts';
import { planSummaries, type SummaryPlan } from './summaries/plan.ts';
import { addSummaries, groupsFor, type SummaryReader } from './summaries/read.ts';
import type { CubeFolder } from './writer.ts';

export interface PlacedRun {
  files: RunFiles;
  /** The bands that answer for a step, in their order. Newer sources have won the others. */
  placements: readonly Placement[];
  /** Each band's packing. Neighbours that are alike should be the same object. */
  packings: readonly Packing[];
}

interface Selected {
  files: RunFiles;
  readers: RunReaders;
  selection: Selection;
}

const RUNS_AT_ONCE = 48;

/** A query is priced several times before it is read, with the same spans. */
const summaryPlans = new WeakMap<object, Map<SummaryReader, { groups: string; plan: SummaryPlan }>>();

function summaryPlanOf(
  reader: SummaryReader,
  groups: readonly Group[],
  spans: Coverage['spans'],
): SummaryPlan {
  const known = summaryPlans.get(spans)?.get(reader);
  if (known?.groups === groups.join()) return known.plan;
  const plan = planSummaries(reader.layout, (segment) => reader.firstLevel(segment, groups), spans);
  summaryPlans.set(
    spans,
    (summaryPlans.get(spans) ?? new Map()).set(reader, { groups: groups.join(), plan }),
  );
  return plan;
}

/** A cube in our own layouts. */
export class StoredCube implements Cube {
  readonly #folder: CubeFolder;
  readonly #runs: readonly PlacedRun[];
  readonly #readers: RunReaders[] = [];
  /** Most queries ask for the same steps as a recent one: all of them. */
  readonly #selected = new LRUCache<string, Selected[]>({ max: 4 });

  constructor(folder: CubeFolder, runs: readonly PlacedRun[]) {
    this.#folder = folder;
    this.#runs = runs;
  }

  async read(
    { spans, steps, mask = 'file', signal }: CubeRequest,
    visit: (piece: Piece) => void,
  ): Promise<void> {
    const selected = this.#select(steps);
    const share = 1 / Math.min(selected.length, RUNS_AT_ONCE);
    await forEachLimited(selected, RUNS_AT_ONCE, ({ files: { layout }, readers, selection }) => {
      const wanted = { spans: [spans], bands: selection.bands, signal, share };
      const { reader } = cheapestWay(this.#folder, readers, wanted);
      return readBricks(reader, selection, wanted, (brick) => visitPieces(brick, layout, spans, mask, visit));
    });
  }

  scans({ coverages, steps, mask = 'file', needs }: ScanRequest): Scan[] {
    // Summaries serve only the mask and the weights that built them.
    const groupsOf = ({ weighting }: Coverage): Group[] | undefined =>
      needs && mask === 'file' && weighting !== 'given' ? groupsFor(needs, weighting === 'area') : undefined;
    const groups = coverages.map(groupsOf);
    const spans = coverages.map((coverage) => coverage.spans);
    return this.#select(steps).map(({ readers, selection }): Scan => {
      const { summaries, dataType } = readers;
      const { bands } = selection;
      const plans = coverages.map(({ spans }, index): SummaryPlan => {
        const own = groups[index];
        if (!own) return { blocks: [], rest: spans };
        return summaryPlanOf(summaries, own, spans);
      });
      const { reader, usesSummaries, values, price } = cheapestWay(
        this.#folder,
        readers,
        { spans, bands },
        plans,
      );
      const left = usesSummaries ? plans.map(({ rest }) => rest) : spans;
      return {
        dataType,
        spans: left,
        cost: values,
        price,
        bricks: (visit, signal, share) =>
          readBricks(reader, selection, { spans: left, bands, signal, share }, visit),
        addSummaries: async (totals, signal, share) => {
          // Places that are weighted in different ways need different groups.
          for (const kind of usesSummaries ? new Set(groups.flatMap((own) => own?.join() ?? [])) : []) {
            const covered = plans.flatMap(({ blocks }, index) =>
              groups[index]?.join() === kind
                ? blocks.map((block) => ({ ...block, totals: totals[index] }))
                : [],
            );
            await addSummaries(this.#folder, summaries, selection, covered, kind.split(',') as Group[], {
              signal,
              share,
            });
          }
        },
      };
    });
  }

  async readAt(
    cells: ArrayLike<number>,
    steps: ArrayLike<number>,
    { mask = 'file', signal }: Pick<CubeRequest, 'mask' | 'signal'> = {},
  ): Promise<Float64Array> {
    const placed = this.#runs.flatMap(({ placements }, run) =>
      placements.map((placement) => ({ ...placement, run })),
    );
    placed.sort((a, b) => a.step - b.step);
    const byRun = new Map<number, DatedCell[]>();
    let at = 0;
    for (const index of Array.from(steps, (_, index) => index).sort((a, b) => steps[a] - steps[b])) {
      while (at < placed.length && placed[at].step + placed[at].count <= steps[index]) at++;
      if (!(placed[at]?.step <= steps[index])) continue;
      const { run, band, step } = placed[at];
      const item = { cell: cells[index], band: band + steps[index] - step, index };
      if (!byRun.get(run)?.push(item)) byRun.set(run, [item]);
    }
    const values = new Float64Array(cells.length).fill(Number.NaN);
    const share = 1 / Math.min(byRun.size, RUNS_AT_ONCE);
    await forEachLimited(byRun, RUNS_AT_ONCE, ([index, items]) => {
      const { files, packings } = this.#runs[index];
      const run = { readers: this.#readersOf(index), width: files.layout.width, packings };
      return readDatedCells(this.#folder, run, items, values, { mask, signal, share });
    });
    return values;
  }

  overviewFactors(step: number): number[] {
    const [selected] = this.#select({ start: step, end: step + 1 });
    return selected && isFormat2(selected.files) ? overviewFactors(selected.files, selected.selection) : [];
  }

  async overview(request: MapRequest): Promise<MapWindow | undefined> {
    const [selected] = this.#select({ start: request.step, end: request.step + 1 });
    if (!selected || !isFormat2(selected.files)) return undefined;
    return readOverview(this.#folder, selected.files, selected.selection, request);
  }

  #readersOf(run: number): RunReaders {
    this.#readers[run] ??= openRun(this.#folder, this.#runs[run].files);
    return this.#readers[run];
  }

  /** The runs that have any of these steps. */
  #select(steps: StepRange): Selected[] {
    const key = `${steps.start} ${steps.end}`;
    const selected =
      this.#selected.get(key) ??
      this.#runs.flatMap(({ files, placements, packings }, index): Selected[] => {
        const selection = new Selection(files.layout.dataType, placements, packings, steps);
        if (selection.bands.length === 0) return [];
        return [{ files, readers: this.#readersOf(index), selection }];
      });
    this.#selected.set(key, selected);
    return selected;
  }
}
