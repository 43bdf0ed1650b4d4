// A file's variables get the same records as when they are converted, so times, overlaps, intervals, traits and
// warnings all come from the same code. Only the runs differ: they lead to the file, and not to stored objects.
import { randomUUID } from 'node:crypto';
import type { Variable } from '../../../lib/catalog/dataset.ts';
import type { VariableRecord } from '../../../lib/catalog/records/record.ts';
import { layersOf, recordOf } from '../../../lib/catalog/records/record-of.ts';
import { storedVariable } from '../../../lib/catalog/records/stored-variable.ts';
import { cached } from '../../../lib/concurrency.ts';
import type { RunFiles } from '../../../lib/cube/run.ts';
import { FileCube } from '../../../lib/source/in-place/file-cube.ts';
import { FillWatch } from '../../../lib/source/in-place/fill-watch.ts';
import { SourceReader } from '../../../lib/source/in-place/source-reader.ts';
import type { SourceVariable } from '../../../lib/source/source.ts';
import { MemoryStore } from '../../../lib/store/memory.ts';
import type { OpenFile } from './open-files.ts';

type RunInFile = RunFiles & { reader: SourceReader };

export class FileVariables {
  /** Holds the binary files of the variables' grids, as a dataset's folder would. */
  readonly #folder = { store: new MemoryStore(), prefix: '' };
  readonly #gridFiles = new Map<string, Promise<Record<string, string>>>();
  readonly #watches = new Map<string, FillWatch>();

  async recordsOf({ source, origin, withSource }: OpenFile): Promise<VariableRecord[]> {
    const records: VariableRecord[] = [];
    for (const [index, variable] of source.variables.entries()) {
      const lend = this.#lender(variable, index, withSource);
      const { width, height } = variable.grid.spec;
      const layout = { dataType: variable.dataType, steps: variable.time.values.length, width, height };
      const runs = layersOf(variable).map((_, layer) => {
        const run = {
          layout,
          segments: [],
          reader: new SourceReader(variable, layer, lend),
        } as unknown as RunInFile;
        return { ...run, layer, firstStep: 0 };
      });
      records.push(recordOf(variable, origin, runs, { gridFiles: await this.#gridFilesOf(variable) }));
    }
    return records;
  }

  /** `record` joins those of all the files. */
  variableOf(record: VariableRecord, version: string): Variable {
    const variable = storedVariable(this.#folder, record, version, (placed) => {
      const runs = placed.map(({ files, ...rest }) => ({
        ...rest,
        dataType: files.layout.dataType,
        reader: (files as RunInFile).reader,
      }));
      return new FileCube(runs, record.grid.width);
    });
    const watch = this.#watches.get(record.name) as FillWatch;
    const stated = variable.traits?.suspectedFills ?? [];
    const traits = {
      ...variable.traits,
      // It grows as the files are read.
      get suspectedFills(): number[] | undefined {
        const fills = [...new Set([...stated, ...watch.suspects()])].sort((a, b) => a - b);
        return fills.length > 0 ? fills : undefined;
      },
    };
    return { ...variable, traits };
  }

  #lender(
    { name, longName, standardName }: SourceVariable,
    index: number,
    withSource: OpenFile['withSource'],
  ): ConstructorParameters<typeof SourceReader>[2] {
    const watch = this.#watches.get(name) ?? new FillWatch({ name, longName, standardName });
    this.#watches.set(name, watch);
    return (use) => withSource(({ variables }) => use(watch.watched(variables[index])));
  }

  /** The files of a collection share a grid, which is kept once. */
  #gridFilesOf({ name, grid }: SourceVariable): Promise<Record<string, string>> {
    const id = JSON.stringify([name, grid.files && grid.spec]);
    return cached(this.#gridFiles, id, async () => {
      const keys: Record<string, string> = {};
      for (const [file, bytes] of Object.entries(grid.files ?? {})) {
        keys[file] = randomUUID();
        await this.#folder.store.write(keys[file], bytes);
      }
      return keys;
    });
  }
}
