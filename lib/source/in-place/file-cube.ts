import type { DataType } from '../../codec/numbers.ts';
import { forEachLimited } from '../../concurrency.ts';
import type { Cube, CubeRequest, Piece, Scan, ScanRequest } from '../../cube/cube.ts';
import type { Packing } from '../../cube/packing.ts';
import { readBricks } from '../../cube/pieces.ts';
import type { CellReader } from '../../cube/readers.ts';
import { type Placement, Selection } from '../../cube/selection.ts';
import type { StepRange } from '../../time/axis.ts';
import { visitFilePieces } from './pieces.ts';

/** One layer of one file's variable, whose bands are the file's steps. */
export interface FileRun {
  dataType: DataType;
  reader: CellReader;
  /** The bands that answer for a step of the cube, in their order. */
  placements: readonly Placement[];
  packings: readonly Packing[];
}

/** Each holds a slab or two of its file while it is read. */
const FILES_AT_ONCE = 4;

/** A cube over files that are read where they lie. */
export class FileCube implements Cube {
  readonly #runs: readonly FileRun[];
  readonly #width: number;
  /** A query prices the same steps for each of its places, and then reads them. */
  #last: { key: string; selected: (FileRun & { selection: Selection })[] } | undefined;
  /** A scan waits for the one that began this many before it. */
  readonly #turns: Promise<unknown>[] = [];

  constructor(runs: readonly FileRun[], width: number) {
    this.#runs = runs;
    this.#width = width;
  }

  async read(
    { spans, steps, mask = 'file', signal }: CubeRequest,
    visit: (piece: Piece) => void,
  ): Promise<void> {
    await forEachLimited(this.#select(steps), FILES_AT_ONCE, ({ dataType, reader, selection }) =>
      readBricks(reader, selection, { spans: [spans], bands: selection.bands, signal }, (brick) =>
        visitFilePieces(brick, { dataType, width: this.#width }, spans, mask, visit),
      ),
    );
  }

  scans({ coverages, steps }: ScanRequest): Scan[] {
    const spans = coverages.map((coverage) => coverage.spans);
    return this.#select(steps).map(({ dataType, reader, selection }) => {
      const wanted = { spans, bands: selection.bands };
      return {
        dataType,
        spans,
        cost: reader.effort(wanted)?.values ?? 0,
        bricks: (visit, signal) =>
          this.#inTurn(() => readBricks(reader, selection, { ...wanted, signal }, visit)),
        addSummaries: async () => undefined,
      };
    });
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const earlier = this.#turns.length >= FILES_AT_ONCE ? this.#turns.shift() : undefined;
    const done = earlier ? earlier.then(work) : work();
    this.#turns.push(done.catch(() => undefined));
    return done;
  }

  #select(steps: StepRange): (FileRun & { selection: Selection })[] {
    const key = `${steps.start} ${steps.end}`;
    if (this.#last?.key !== key) {
      const all = this.#runs.map((run) => ({
        ...run,
        selection: new Selection(run.dataType, run.placements, run.packings, steps),
      }));
      this.#last = { key, selected: all.filter(({ selection }) => selection.bands.length > 0) };
    }
    return this.#last.selected;
  }
}
