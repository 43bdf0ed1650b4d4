import { openStore } from '../../store/open.ts';
import type { Store } from '../../store/store.ts';
import type { DiscoverSettings } from '../request.ts';
import type { Pattern } from './pattern.ts';

/** Where scenes lie. */
export interface Archive {
  store: Store;
  /** What comes before a key in a scene's path or URL. */
  base: string;
  /** The key prefix that the pattern starts from. */
  folder: string;
}

/** A confined archive, as a job has, reaches nothing outside the pattern's plain folder, even by a link. */
export async function openArchive(
  { folder }: Pattern,
  { anonymous, requesterPays }: DiscoverSettings,
  confined: boolean,
): Promise<Archive> {
  const top = /^s3:\/\/[^/]+\//.exec(folder)?.[0] ?? '/';
  const base = confined ? folder : top;
  const store = await openStore(base, { anonymous, requesterPays });
  return { store, base, folder: folder.slice(base.length) };
}
