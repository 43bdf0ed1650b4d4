import { extname } from 'node:path';
import { useThreads } from '../../lib/series/threads/helpers.ts';
import { ThreadPool } from '../../lib/series/threads/pool.ts';
import type { Settings } from '../../lib/settings.ts';

// From source and in the bundle alike, the threads' module lies beside this file and has its extension.
const ENTRY = new URL(`./threads-entry${extname(import.meta.url)}`, import.meta.url);
/** A command that ends with its answer gains from threads only if this much is to be decoded. */
const WORTH_STARTING = 60_000_000;

/** Has this process share heavy queries of the stored data among threads, one for each core. */
export function useQueryThreads(settings: Settings, lifetime: 'server' | 'command'): ThreadPool {
  const startingCost = lifetime === 'command' ? WORTH_STARTING : 0;
  const pool = new ThreadPool({ entry: ENTRY, opening: settings, startingCost });
  useThreads(pool);
  return pool;
}
