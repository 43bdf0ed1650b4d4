import { LRUCache } from 'lru-cache';
import { cached, mapLimited } from '../concurrency.ts';
import { didYouMean, Fault, isFault, listNames } from '../errors.ts';
import type { Warning } from '../warnings.ts';
import { fewWarnings } from './causes.ts';
import { uploadedDatasetIds } from './commits/deletions.ts';
import { type Dataset, matchVariableNames, resolveVariableName, type Variable } from './dataset.ts';
import { listedIds, listInPlace, readDeclarations } from './in-place/listing.ts';
import { InPlaceSources } from './in-place/sources.ts';
import { expand, type Templates } from './in-place/templates.ts';
import type { FileVariable } from './in-place/variable.ts';
import { datasetPrefix, isDatasetId, type Stores } from './keys.ts';
import { whyNoData } from './no-data.ts';
import { FRESH_FOR_MS, type StoredDataset, StoredDatasets } from './stored-datasets.ts';

export type { Templates };

export interface CatalogOptions {
  /** Without them, only uploaded datasets are found. */
  templates?: Templates;
  /** Has the ingest handler look at this key of the data store, as if it had just been written. */
  queueIngest?: (key: string) => Promise<void>;
}

export interface UncertainVariable {
  variable: FileVariable;
  uncertainty?: FileVariable;
  /** Two files are paired band by band, and two uploaded variables by their times. */
  pairing: 'band' | 'time';
}

const UNCERTAINTY_SUFFIX = '_uncertainty';

/** For a look-up that may never be awaited, so that its failure does not go unhandled. */
function startedEarly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/** Turns names into datasets and variables, whichever way they came in. A file at a template's key comes first. */
export class Catalog {
  readonly #stores: Stores;
  readonly #templates: Templates;
  readonly #stored: StoredDatasets;
  readonly #sources: InPlaceSources;
  readonly #recent = new LRUCache<string, Promise<unknown>>({ max: 2000, ttl: FRESH_FOR_MS });

  constructor(
    stores: Stores,
    { templates = { data: '', uncertainty: '', extensions: [] }, queueIngest }: CatalogOptions = {},
  ) {
    this.#stores = stores;
    this.#templates = templates;
    this.#stored = new StoredDatasets(stores.own);
    this.#sources = new InPlaceSources(stores, this.#stored, templates, queueIngest);
  }

  /** Dataset names in order, for paging. One whose uploads have all failed is listed too. */
  async ids({ after = '', limit = 1000 }: { after?: string; limit?: number } = {}): Promise<string[]> {
    const ids = await this.#cachedInBucket('ids', async () => {
      const [uploaded, files, declared] = await Promise.all([
        uploadedDatasetIds(this.#stores.own),
        this.#templates.data ? listInPlace(this.#sources.finder, this.#templates) : [],
        this.#declared(),
      ]);
      return [...new Set([...uploaded, ...listedIds(files, declared)])].sort();
    });
    return ids.filter((id) => id > after).slice(0, limit);
  }

  /** An uploaded dataset's variables and those of every file in place that splits to this name. */
  async find(id: string): Promise<Dataset | undefined> {
    const [uploaded, inPlace] = await Promise.all([this.#uploaded(id), this.#namesInPlace(id)]);
    if (inPlace.length === 0) return uploaded;
    // A mistake in datasets.json is reported by listings, and stops no query.
    const declared = await this.#declared().catch((error) =>
      isFault(error, 'bad-file') ? undefined : Promise.reject(error),
    );
    return {
      id,
      title: declared?.get(id) ?? uploaded?.title,
      variableNames: [...new Set([...inPlace, ...(uploaded?.variableNames ?? [])])],
      variable: (name) =>
        uploaded && !inPlace.includes(name) ? uploaded.variable(name) : this.variable(id, name),
    };
  }

  /** Like `find`, but with a fault that says why there is none: still being ingested, failed, or unknown. */
  async dataset(id: string): Promise<Dataset> {
    const dataset = await this.find(id);
    if (dataset) return dataset;
    throw (await this.#whyNoData(id, false)) ?? (await this.#unknown(id));
  }

  /** The quickest way to one variable, by the names that a user wrote. */
  async variable(id: string, name: string): Promise<Variable> {
    const found = await this.#resolve(id, name, false);
    if (found) return found.variable;
    const dataset = await this.find(id);
    if (!dataset) throw await this.#unknown(id);
    resolveVariableName(dataset, name);
    // It was listed a moment ago.
    throw new Fault('not-found', `Dataset "${id}" has no variable "${name}" any more.`);
  }

  /** A variable and its uncertainty, looked up side by side. Nothing for unknown names, at the cost of no listing. */
  withUncertainty(id: string, name: string): Promise<UncertainVariable | undefined> {
    return this.#resolve(id, name, this.#templates.uncertainty !== '');
  }

  /** What ingest said of the files that gave these variables of an uploaded dataset. Answers do not repeat it. */
  async fileWarnings(id: string, names: readonly string[]): Promise<Warning[]> {
    const dataset = await this.#uploaded(id);
    if (!dataset) return [];
    const stored = names.filter((name) => dataset.variableNames.includes(name));
    const entries = await mapLimited(stored, 16, (name) => dataset.entry(name));
    return fewWarnings(
      entries.flatMap(({ origins }) => origins.flatMap((origin) => origin.fileWarnings ?? [])),
    );
  }

  async #resolve(
    datasetId: string,
    variableName: string,
    uncertain: boolean,
  ): Promise<UncertainVariable | undefined> {
    const names = { datasetId, variableName };
    const stem = expand(this.#templates.data, names);
    const spreadStem = uncertain ? expand(this.#templates.uncertainty, names) : undefined;
    // On S3 each look-up is a round trip, so those that were needed last time start at once.
    const wasInPlace = stem === undefined ? false : this.#sources.finder.lastKeys(stem)?.some(Boolean);
    if (this.#stores.data.remote && !wasInPlace) startedEarly(this.#uploaded(datasetId));
    const ahead =
      this.#stores.data.remote && wasInPlace !== false
        ? startedEarly(this.#sources.find(datasetId, spreadStem))
        : undefined;
    const source = await this.#sources.find(datasetId, stem);
    if (stem && source) {
      const spread = await (ahead ?? this.#sources.find(datasetId, spreadStem));
      const [variable, uncertainty] = await Promise.all([
        this.#sources.variable(stem, source, [variableName]),
        spreadStem && spread
          ? this.#sources.variable(spreadStem, spread, [variableName + UNCERTAINTY_SUFFIX, variableName])
          : undefined,
      ]);
      return { variable, uncertainty, pairing: 'band' };
    }
    const dataset = await this.#uploaded(datasetId);
    if (!dataset || matchVariableNames(dataset.variableNames, variableName).length === 0) {
      const pending = await this.#whyNoData(datasetId, dataset !== undefined);
      if (pending) throw pending;
      return undefined;
    }
    const name = resolveVariableName(dataset, variableName);
    const spreadName =
      uncertain && dataset.variableNames.find((other) => other === name + UNCERTAINTY_SUFFIX);
    const [variable, uncertainty] = await Promise.all([
      dataset.variable(name),
      spreadName ? dataset.variable(spreadName) : undefined,
    ]);
    return { variable, uncertainty, pairing: 'time' };
  }

  async #uploaded(id: string): Promise<StoredDataset | undefined> {
    return isDatasetId(id) ? this.#stored.open(id, datasetPrefix(id)) : undefined;
  }

  async #namesInPlace(datasetId: string): Promise<string[]> {
    if (!expand(this.#templates.data, { datasetId, variableName: 'any' })) return [];
    const files = await listInPlace(this.#sources.finder, this.#templates, datasetId);
    const names = files.flat().flatMap((split) => (split.datasetId === datasetId ? split.variableName : []));
    return [...new Set(names)].sort();
  }

  #declared(): Promise<Map<string, string | undefined>> {
    return this.#cachedInBucket('declared', () => readDeclarations(this.#stores.data));
  }

  async #whyNoData(id: string, exists: boolean): Promise<Fault | undefined> {
    return isDatasetId(id)
      ? this.#cachedInBucket(`why ${exists} ${id}`, () => whyNoData(this.#stores, id, exists))
      : undefined;
  }

  async #unknown(id: string): Promise<Fault> {
    const ids = await this.ids();
    return new Fault(
      'not-found',
      `There is no dataset "${id}".${didYouMean(id, ids)} There are: ${listNames(ids)}.`,
    );
  }

  #cachedInBucket<T>(key: string, load: () => Promise<T>): Promise<T> {
    return this.#stores.data.remote ? (cached(this.#recent, key, load) as Promise<T>) : load();
  }
}
