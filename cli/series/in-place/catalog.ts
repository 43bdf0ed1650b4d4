import { Catalog } from '../../../lib/catalog/catalog.ts';
import { type Dataset, resolveVariableName, type Variable } from '../../../lib/catalog/dataset.ts';
import type { Stores } from '../../../lib/catalog/keys.ts';
import type { Warning } from '../../../lib/warnings.ts';
import type { FilesDataset } from './files-dataset.ts';

/** A catalog whose only dataset is some files that are read in place. */
export class FilesCatalog extends Catalog {
  readonly #files: FilesDataset;

  constructor(stores: Stores, files: FilesDataset) {
    super(stores);
    this.#files = files;
  }

  override async ids({ after = '' }: { after?: string } = {}): Promise<string[]> {
    return [this.#files.id].filter((id) => id > after);
  }

  override async find(id: string): Promise<Dataset | undefined> {
    return id === this.#files.id ? this.#files : undefined;
  }

  override async variable(id: string, name: string): Promise<Variable> {
    const dataset = await this.dataset(id);
    return dataset.variable(resolveVariableName(dataset, name));
  }

  override async fileWarnings(id: string, names: readonly string[]): Promise<Warning[]> {
    return id === this.#files.id ? this.#files.fileWarnings(names) : [];
  }
}
