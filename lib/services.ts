import { Catalog } from './catalog/catalog.ts';
import type { Stores } from './catalog/keys.ts';
import type { UploadState } from './catalog/upload-states.ts';
import type { Settings } from './settings.ts';
import { openStore } from './store/open.ts';
import type { Store } from './store/store.ts';

/** How work leaves a request: through Lambda and Step Functions on AWS, and in the same process under `serve`. */
export interface Background {
  /** Has the ingest handler look at this key of the data store, as if it had just been written. */
  queueIngest(key: string): Promise<void>;
  /** Records a job of one of the kinds in `lib/jobs/kinds`, starts its steps, and gives its id. */
  submitJob(type: string, parameters: unknown): Promise<string>;
}

/** Is told of each batch of uploads, to show it to the operator. `dataset` is absent for a file in place. */
export interface IngestObserver {
  /** Gives the function that is then told the progress. */
  began(dataset: string | undefined, names: readonly string[]): (done: number, total: number) => void;
  ended(dataset: string | undefined, states: readonly UploadState[]): void;
}

/** What every handler and command works with. */
export interface Services {
  settings: Settings;
  stores: Stores;
  catalog: Catalog;
  /** Absent in a command that does all its work itself. */
  background?: Background;
  observer?: IngestObserver;
}

export function createServices(settings: Settings, stores: Stores, background?: Background): Services {
  const catalog = new Catalog(stores, {
    templates: settings.templates,
    queueIngest: background?.queueIngest,
  });
  return { settings, stores, catalog, background };
}

export async function openServices(
  settings: Settings,
  background?: Background,
  open: (root: string) => Promise<Store> = openStore,
): Promise<Services> {
  const data = await open(settings.data);
  return createServices(
    settings,
    { data, own: settings.cache ? await open(settings.cache) : data },
    background,
  );
}
