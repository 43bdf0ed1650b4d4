// Keeps the inputs of one command open, so that their values can be read where they lie.
import type { Origin } from '../../../lib/catalog/records/record.ts';
import { Fault } from '../../../lib/errors.ts';
import type { Input } from '../../../lib/ingest/inputs/input.ts';
import { type OpenOptions, withInput } from '../../../lib/ingest/inputs/open-input.ts';
import { isUrl } from '../../../lib/remote/allow-list.ts';
import type { Services } from '../../../lib/services.ts';
import type { Source } from '../../../lib/source/source.ts';

export interface OpenFile {
  source: Source;
  origin: Origin;
  /** Lends the source for as long as `use` runs. */
  withSource(use: (source: Source) => Promise<void>): Promise<void>;
}

/** Each file of a curvilinear collection brings a copy of the grid. Past this, a file is opened again to be read. */
const MOST_GRID_BYTES = 128 * 2 ** 20;

function gridBytes({ variables }: Source): number {
  const files = [...new Set(variables.map(({ grid }) => grid))].flatMap(({ files = {} }) =>
    Object.values(files),
  );
  return files.reduce((bytes, { length }) => bytes + length, 0);
}

export class OpenFiles {
  readonly #open: <T>(input: Input, use: (source: Source, origin: Origin) => Promise<T>) => Promise<T>;
  readonly #held: { release(): void; closed: Promise<unknown> }[] = [];
  #gridBytes = 0;

  constructor(services: Services, inputs: readonly Input[], options: OpenOptions) {
    this.#open = (input, use) => withInput(services, input, async () => inputs, options, use);
  }

  open(input: Input): Promise<OpenFile> {
    return new Promise((resolve, reject) => {
      const closed: Promise<unknown> = this.#open(input, async (source, origin) => {
        const bytes = gridBytes(source);
        const isKept =
          isUrl(input.address) || this.#held.length === 0 || this.#gridBytes + bytes <= MOST_GRID_BYTES;
        resolve({ source, origin, withSource: isKept ? lender(source) : this.#reopener(input, origin) });
        if (!isKept) return;
        this.#gridBytes += bytes;
        await new Promise<void>((release) => this.#held.push({ release, closed }));
      });
      closed.catch(reject);
    });
  }

  /** Removes what was downloaded or unpacked. It fails if a file has changed, as what was read may then be wrong. */
  async close(): Promise<void> {
    const held = this.#held.splice(0);
    for (const { release } of held) release();
    const failed = (await Promise.allSettled(held.map(({ closed }) => closed))).find(
      (one) => 'reason' in one,
    );
    if (failed) throw failed.reason;
  }

  #reopener(input: Input, { version }: Origin): OpenFile['withSource'] {
    return (use) =>
      this.#open(input, (source, origin) => {
        if (origin.version === version) return use(source);
        throw new Fault('conflict', `${input.name} changed while it was being read. Try again.`);
      });
  }
}

function lender(source: Source): OpenFile['withSource'] {
  return (use) => use(source);
}
