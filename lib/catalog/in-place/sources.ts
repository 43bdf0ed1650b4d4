import { LRUCache } from 'lru-cache';
import { cached } from '../../concurrency.ts';
import { Fault, isFault, listNames, messageOf } from '../../errors.ts';
import { ConversionNeeded, type InPlaceSource } from '../../source/chunked.ts';
import type { Source } from '../../source/source.ts';
import { causeLines } from '../causes.ts';
import { matchVariableNames } from '../dataset.ts';
import { convertedPrefix, type Stores } from '../keys.ts';
import { FRESH_FOR_MS, type StoredDatasets } from '../stored-datasets.ts';
import { claimConversion, conversionStateKey, readConversionFailure, readStatus } from '../upload-states.ts';
import { SourceFinder } from './finder.ts';
import { candidateKeys } from './keys.ts';
import { fileNameOf, openInPlace } from './open.ts';
import type { Templates } from './templates.ts';
import { type FileVariable, inPlaceVariable, ranksOf, sourceChanged } from './variable.ts';
import { type FileInPlace, isPartialVersion, isVersionOf } from './versions.ts';

/** How often a process that keeps finding a source unconverted asks whether it should queue it. */
const ASK_AGAIN_MS = 30_000;
/** A large Zarr folder on S3 can change without its version showing it, so its metadata is read again. */
const PARTIAL_VERSION_MS = 30_000;

type Skipped = Source['skipped'];

/** The first wanted name that the file has, or else its only variable. An unusable namesake is never passed over. */
function choose(key: string, wanted: readonly string[], names: readonly string[], skipped: Skipped): string {
  for (const name of wanted) {
    const matches = matchVariableNames(names, name);
    if (matches.length === 1) return matches[0];
    const unusable = skipped.find((one) => matchVariableNames([one.name], name).length > 0);
    if (unusable && matches.length === 0)
      throw new Fault(
        'bad-file',
        `"${unusable.name}" in ${fileNameOf(key)} cannot be used. ${unusable.reason}`,
      );
  }
  if (names.length === 1) return names[0];
  if (names.length > 1)
    throw new Fault(
      'not-found',
      `${fileNameOf(key)} has no single variable called "${wanted[0]}". It has: ${listNames(names)}.`,
    );
  const lines = [`${fileNameOf(key)} has no variable that can be used.`, ...causeLines(skipped)];
  throw new Fault('bad-file', lines.join('\n'));
}

/** The files at templates' keys: each answers from its conversion, or else from where it lies. */
export class InPlaceSources {
  readonly finder: SourceFinder;
  readonly #stores: Stores;
  readonly #stored: StoredDatasets;
  readonly #templates: Templates;
  readonly #queueIngest?: (key: string) => Promise<void>;
  readonly #opened = new LRUCache<string, Promise<InPlaceSource | ConversionNeeded>>({
    max: 32,
    ttl: 3_600_000,
  });
  readonly #variables = new LRUCache<string, Promise<FileVariable>>({ max: 64 });
  readonly #inPlace = new WeakMap<InPlaceSource, Map<string, FileVariable>>();
  readonly #asked = new LRUCache<string, Promise<void>>({ max: 2000, ttl: ASK_AGAIN_MS });
  readonly #failures = new LRUCache<string, ReturnType<typeof readConversionFailure>>({
    max: 2000,
    ttl: FRESH_FOR_MS,
  });
  readonly #skipped = new LRUCache<string, Promise<Skipped | undefined>>({ max: 2000 });

  constructor(
    stores: Stores,
    stored: StoredDatasets,
    templates: Templates,
    queueIngest?: (key: string) => Promise<void>,
  ) {
    this.#stores = stores;
    this.#stored = stored;
    this.#templates = templates;
    this.finder = new SourceFinder(stores.data, templates);
    this.#queueIngest = queueIngest;
  }

  async find(datasetId: string, stem: string | undefined): Promise<FileInPlace | undefined> {
    if (stem === undefined) return undefined;
    // Asking for the manifest beside the listing saves a round trip. A failure is met when it is needed.
    if (this.#stores.data.remote)
      for (const key of this.finder.lastKeys(stem) ?? candidateKeys(this.#templates, stem))
        this.#stored.open(key, convertedPrefix(key)).catch(() => undefined);
    return this.finder.find(datasetId, stem);
  }

  /** The source's variable, under the first of the `wanted` names. */
  async variable(stem: string, source: FileInPlace, wanted: readonly string[]): Promise<FileVariable> {
    const converted = await this.#converted(source, wanted);
    if (converted) return converted;
    const forget = (): void => {
      this.finder.forget(stem);
      this.#opened.delete(`${source.key}\n${source.version}`);
    };
    const [direct, queued] = await Promise.allSettled([
      this.#direct(source, wanted, forget),
      this.#queue(source),
    ]);
    if (direct.status === 'fulfilled') return direct.value;
    if (isFault(direct.reason, 'conflict')) {
      forget();
      throw sourceChanged(direct.reason);
    }
    if (!(direct.reason instanceof ConversionNeeded)) throw direct.reason;
    // A command may have done the conversion on the spot.
    const late = await this.#converted(source, wanted);
    if (late) return late;
    throw await this.#whyNotReady(source, direct.reason.message, queued.status === 'fulfilled');
  }

  async #converted(source: FileInPlace, wanted: readonly string[]): Promise<FileVariable | undefined> {
    const dataset = await this.#stored.open(source.key, convertedPrefix(source.key));
    if (!dataset) return undefined;
    const names = dataset.variableNames;
    const isGeoTiff = names.length === 1 && names[0] === 'value';
    const [named] = matchVariableNames(names, wanted[0]);
    const [{ variable, origins }, skipped] = await Promise.all([
      dataset.entry(named ?? names[0]),
      named || isGeoTiff ? [] : this.#skippedIn(source),
    ]);
    if (!skipped || !origins.every(({ version }) => isVersionOf(source, version))) return undefined;
    const name = choose(source.key, wanted, names, skipped);
    return cached(this.#variables, `${variable.version}\n${name}\n${wanted[0]}`, async () => {
      const entry = await dataset.entry(name);
      const times = entry.writtenTimes();
      return {
        ...entry.variable,
        name: wanted[0],
        ranks: times.length === entry.variable.time.values.length ? ranksOf(times) : undefined,
      };
    });
  }

  /** What the conversion left out. That is recorded just after the commit, and until then there is no answer. */
  #skippedIn(source: FileInPlace): Promise<Skipped | undefined> {
    const id = `${source.key}\n${source.version}`;
    return cached(this.#skipped, id, async () => {
      const { status } = await readStatus(this.#stores.own, conversionStateKey(source.key));
      const current = isVersionOf(source, status?.version ?? '');
      if (!current || status?.state !== 'done') this.#skipped.delete(id);
      return current && status?.state === 'ingesting' ? undefined : (status?.skipped ?? []);
    });
  }

  async #direct(
    source: FileInPlace,
    wanted: readonly string[],
    onChanged: () => void,
  ): Promise<FileVariable> {
    const id = `${source.key}\n${source.version}`;
    const ttl = isPartialVersion(source) ? PARTIAL_VERSION_MS : undefined;
    const cache = {
      get: () => this.#opened.get(id),
      set: (_: string, value: Promise<InPlaceSource | ConversionNeeded>) =>
        this.#opened.set(id, value, { ttl }),
      delete: () => this.#opened.delete(id),
    };
    const opened = await cached(cache, id, () =>
      openInPlace(this.#stores.data, source).catch((error) =>
        error instanceof ConversionNeeded ? error : Promise.reject(error),
      ),
    );
    if (opened instanceof ConversionNeeded) throw opened;
    const { variables, unread = [], skipped } = opened;
    const name = choose(
      source.key,
      wanted,
      [...variables, ...unread].map((one) => one.name),
      skipped,
    );
    const chosen = variables.find((one) => one.name === name);
    if (!chosen) throw new ConversionNeeded(unread.find((one) => one.name === name)?.reason);
    const made = this.#inPlace.get(opened) ?? new Map<string, FileVariable>();
    this.#inPlace.set(opened, made);
    const label = wanted.join('\n');
    const version = `${id}\n${label}\n${ttl ? Date.now() : ''}`;
    const variable = made.get(label) ?? inPlaceVariable({ ...chosen, name: wanted[0] }, version, onChanged);
    made.set(label, variable);
    return variable;
  }

  /** Queues one conversion for each version, however many requests and processes find it unconverted. */
  async #queue(source: FileInPlace): Promise<void> {
    const queueIngest = this.#queueIngest;
    if (!queueIngest) throw new Error('Nothing converts here.');
    const { key, version, modified } = source;
    await cached(this.#asked, `${key}\n${version}`, async () => {
      try {
        if (
          (await this.#failure(source)) ||
          !(await claimConversion(this.#stores.own, { key, version, modified }))
        )
          return;
        await queueIngest(key);
        this.#stored.forget(convertedPrefix(key));
        this.#failures.delete(key);
      } catch (error) {
        // A file that can be read in place must still answer.
        console.error(
          JSON.stringify({ level: 'ERROR', message: `Could not queue ${key}: ${messageOf(error)}` }),
        );
      }
    });
  }

  async #failure(source: FileInPlace): Promise<string | undefined> {
    const { own } = this.#stores;
    const read = (): ReturnType<typeof readConversionFailure> => readConversionFailure(own, source.key);
    const failure = await (own.remote ? cached(this.#failures, source.key, read) : read());
    return failure && isVersionOf(source, failure.version) ? failure.cause : undefined;
  }

  async #whyNotReady(source: FileInPlace, reason: string, queued: boolean): Promise<Fault> {
    const name = fileNameOf(source.key);
    const cause = await this.#failure(source);
    if (cause !== undefined) return new Fault('bad-file', `${name} could not be converted. ${cause}`);
    if (queued)
      return new Fault('not-ready', `${name} is being converted, because ${reason}. Try again shortly.`);
    return new Fault(
      'not-ready',
      `${name} must be converted first, because ${reason}. "rasterdrill serve" on this data does that.`,
    );
  }
}
