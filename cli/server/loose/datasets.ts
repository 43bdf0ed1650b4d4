import { posix } from 'node:path';
import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { type Cause, causeLines } from '../../../lib/catalog/causes.ts';
import { isDatasetId, OPTIONS_NAME, OWN_PREFIX, uploadsPrefix } from '../../../lib/catalog/keys.ts';
import { isFault, messageOf } from '../../../lib/errors.ts';
import { FileGroup, type FileOutline, joinGroup } from '../../../lib/ingest/grouping/file-group.ts';
import { seriesName, withoutExtension } from '../../../lib/ingest/grouping/series-name.ts';
import { withdrawUploads } from '../../../lib/ingest/uploads/withdraw.ts';
import type { Services } from '../../../lib/services.ts';
import { readJson, writeJson } from '../../../lib/store/json.ts';
import { printable, progressBar } from '../../progress.ts';
import { type Candidate, findCandidates, inspect, type LooseRequest } from './candidates.ts';
import { looksLikeData } from './looks-like-data.ts';

const INDEX_KEY = `${OWN_PREFIX}loose-files.json`;
/** A file that changed less long ago may still be being copied. */
const STILL_MS = 1000;

/** For each file by its name: the dataset that it is in. It keeps names as they are from one start to the next. */
const indexSchema = z.array(
  z.tuple([
    z.string(),
    z.object({ version: z.string(), dataset: z.string(), key: z.string(), mesh: z.string().optional() }),
  ]),
);
type Entry = z.infer<typeof indexSchema>[number][1];

/** Keeps the datasets in step with the files that `serve` was given. */
export class LooseDatasets {
  /** The file or folder behind each key under `uploads/`, for `withLinkedFiles`. */
  readonly paths = new Map<string, string>();
  readonly #request: LooseRequest;
  #index: Map<string, Entry> | undefined;
  /** The versions of files that hold no data, or cannot be read, so that each is tried and told of once. */
  readonly #passedOver = new Map<string, string>();
  readonly #outlines = new LRUCache<string, FileOutline>({ max: 20_000 });

  constructor(request: LooseRequest) {
    this.#request = request;
  }

  /** Looks at the files again, and gives the keys to ingest. It must not run beside an ingest. */
  async update(services: Services, signal: AbortSignal): Promise<string[]> {
    const isFirst = !this.#index;
    const stored = isFirst
      ? await readJson(services.stores.own, INDEX_KEY).catch(() => undefined)
      : undefined;
    const index = this.#index ?? new Map(indexSchema.safeParse(stored?.value).data);
    this.#index = index;
    const candidates = new Map((await findCandidates(this.#request)).map((one) => [one.name, one]));
    const stale = [...index].filter(([name, { version }]) => candidates.get(name)?.version !== version);
    for (const dataset of new Set(stale.map(([, entry]) => entry.dataset))) {
      const names = stale.flatMap(([name, entry]) => (entry.dataset === dataset ? name : []));
      for (const name of names) index.delete(name);
      this.#link(index, candidates);
      await withdrawUploads(services, dataset, names);
    }
    const added = await this.#add(index, candidates, signal);
    if (isFirst && index.size === 0 && this.#passedOver.size === candidates.size)
      console.error('There is no data file to serve yet. Any that you put there will be picked up.');
    if (!isFirst && stale.length + added.length === 0) return [];
    this.#link(index, candidates);
    await writeJson(services.stores.own, INDEX_KEY, [...index]);
    const touched = new Set([...stale.map(([, { dataset }]) => dataset), ...added]);
    // Small datasets go first, so that there is soon something to look at.
    const bytes = new Map<string, number>();
    for (const [name, { dataset }] of index)
      bytes.set(dataset, (bytes.get(dataset) ?? 0) + (candidates.get(name)?.file.size ?? 0));
    const datasetOf = (key: string): string => key.split('/')[1];
    const sizeOf = (key: string): number => bytes.get(datasetOf(key)) ?? 0;
    const keys = [...this.paths.keys()].filter((key) => isFirst || touched.has(datasetOf(key)));
    return keys.sort((a, b) => sizeOf(a) - sizeOf(b));
  }

  #link(index: ReadonlyMap<string, Entry>, candidates: ReadonlyMap<string, Candidate>): void {
    this.paths.clear();
    for (const [name, { dataset, mesh }] of index) {
      const top = uploadsPrefix(dataset);
      const { parts = [], options } = candidates.get(name) ?? {};
      for (const [key, path] of [...parts, ...(candidates.get(mesh ?? '')?.parts ?? [])])
        this.paths.set(top + key, path);
      if (options) this.paths.set(top + OPTIONS_NAME, options);
    }
  }

  /** Gives each new file a dataset, and returns those datasets. */
  async #add(
    index: Map<string, Entry>,
    candidates: Map<string, Candidate>,
    signal: AbortSignal,
  ): Promise<string[]> {
    const all = [...candidates.values()];
    const fresh = all.filter(
      ({ name, version, file }) =>
        !index.has(name) &&
        // A file that lacks its mesh is tried again when other files come.
        ![version, `${version} ${all.length}`].includes(this.#passedOver.get(name) ?? '') &&
        Math.abs(Date.now() - file.modified) > STILL_MS,
    );
    const groups = new Map<string, FileGroup[]>();
    const datasets = new Map<FileGroup, string>();
    const joined: [Candidate, FileGroup, Omit<Entry, 'dataset'>][] = [];
    const failures: Cause[] = [];
    const bar = progressBar('Looking at the files');
    for (const [done, candidate] of fresh.entries()) {
      const { name, version } = candidate;
      bar.update(done, fresh.length);
      this.#passedOver.set(name, version);
      const look = candidate.isNamed
        ? 'yes'
        : await looksLikeData(candidate.file, candidate.path).catch(() => 'no');
      try {
        const { outline, mesh } = look === 'no' ? {} : await inspect(candidate, all, signal);
        if (!outline) continue;
        // Files under different settings cannot share a dataset, which has one dataset.json.
        const key = `${outline.key}\n${candidate.options ?? ''}`;
        if (!groups.has(key)) groups.set(key, await this.#groupsOf(key, index, candidates, datasets));
        joined.push([candidate, joinGroup(groups.get(key) ?? [], outline), { version, key, mesh }]);
        this.#passedOver.delete(name);
      } catch (error) {
        signal.throwIfAborted();
        if (isFault(error, 'not-ready')) this.#passedOver.set(name, `${version} ${all.length}`);
        if (look === 'yes') failures.push({ name, reason: messageOf(error) });
      }
    }
    bar.end();
    for (const line of causeLines(failures, failures.length)) console.error(printable(`Failed: ${line}`));
    const taken = new Set([...index.values()].map(({ dataset }) => dataset));
    return joined.map(([{ name }, group, entry]) => {
      const dataset = datasets.get(group) ?? freeName(group, taken);
      datasets.set(group, dataset);
      taken.add(dataset);
      index.set(name, { ...entry, dataset });
      return dataset;
    });
  }

  /** The datasets that a file with this key might join. Their files are opened only now that it matters. */
  async #groupsOf(
    key: string,
    index: ReadonlyMap<string, Entry>,
    candidates: ReadonlyMap<string, Candidate>,
    datasets: Map<FileGroup, string>,
  ): Promise<FileGroup[]> {
    const groups = new Map<string, FileGroup>();
    for (const [name, { dataset, key: own }] of index) {
      const candidate = candidates.get(name);
      if (own !== key || !candidate) continue;
      const outline = await this.#outlineOf(candidate, [...candidates.values()]);
      if (outline) groups.set(dataset, (groups.get(dataset) ?? new FileGroup()).add(outline));
    }
    for (const [dataset, group] of groups) datasets.set(group, dataset);
    return [...groups.values()];
  }

  async #outlineOf(candidate: Candidate, all: readonly Candidate[]): Promise<FileOutline | undefined> {
    const known = this.#outlines.get(candidate.version);
    const outline = known ?? (await inspect(candidate, all).catch(() => undefined))?.outline;
    if (outline) this.#outlines.set(candidate.version, outline);
    return outline;
  }
}

function freeName({ files }: FileGroup, taken: ReadonlySet<string>): string {
  const names = files.map(({ name }) => name);
  const short = seriesName(names, files[0].variables[0].name);
  const whole = withoutExtension(posix.basename(names[0]))
    .replace(/[^\p{L}\p{N}.-]+/gu, '_')
    .replace(/_$/, '');
  const numbered = Array.from(
    { length: taken.size + 1 },
    (_, n) => `${isDatasetId(short) ? short : 'data'}_${n + 2}`,
  );
  return [short, whole, ...numbered].find((name) => isDatasetId(name) && !taken.has(name)) as string;
}
