import type { ObjectInfo } from '../../store/store.ts';
import type { Warning } from '../../warnings.ts';

/** What a catalog or a metadata file says of a band. It comes before what the band's own file says. */
export interface StatedBand {
  name?: string;
  scale?: number;
  offset?: number;
  nodata?: number;
  units?: string;
  classes?: true;
}

/** A file that a search found: a key that fits the pattern, or an asset of a STAC item. */
export interface Match extends ObjectInfo {
  /** The start of the period that the key names, or when the item was taken. */
  time?: number;
  /** The end of that period. */
  until?: number;
  /** What the key gave for each placeholder. */
  values: Readonly<Record<string, string>>;
  /** The same for files that are known to be bands of one scene. */
  sceneId?: string;
  /** The files beside it that serve it, such as a `.aux.xml`. */
  sidecars?: ObjectInfo[];
  /** In the order of its bands. */
  stated?: StatedBand[];
  warnings?: Warning[];
}

/** A catalog does not say a file's size and version, so those may still have to be looked up. */
export type Candidate = Omit<Match, 'size' | 'etag' | 'modified'> & Partial<ObjectInfo>;
