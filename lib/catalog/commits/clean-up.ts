import * as z from 'zod';
import { forEachLimited } from '../../concurrency.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { isFault } from '../../errors.ts';
import { writeJson } from '../../store/json.ts';
import { listObjects } from '../../store/store.ts';
import { objectsOf, readRecord } from '../records/record.ts';
import { readSnapshot } from './commit.ts';

const HOUR_MS = 3_600_000;
/** Four times as long as a Lambda can hold an old manifest. */
export const READERS_GRACE_MS = HOUR_MS;
/** An object that no commit has named yet may belong to an ingest that is still running. */
export const WRITERS_GRACE_MS = 7 * 24 * HOUR_MS;

const MARKS_NAME = 'unused.json';
/** Whatever else lies in the folder is not ours to remove. */
const IMMUTABLE = /^(?!previews)[a-z]+\/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.[^/]+$/;

/** For each unused object, the moment from which it may go. */
const marksSchema = z.record(z.string(), z.number());
type Marks = z.infer<typeof marksSchema>;

async function readMarks({ store, prefix }: CubeFolder): Promise<Marks> {
  const read = await store.read(prefix + MARKS_NAME);
  try {
    return read ? marksSchema.parse(JSON.parse(Buffer.from(read.bytes).toString())) : {};
  } catch {
    // Without its marks, an object only waits again.
    return {};
  }
}

function isRecordKey(key: string): boolean {
  return key.startsWith('variables/');
}

/** The objects that a record names, or none if it is gone or cannot be read. */
export async function namedBy(folder: CubeFolder, recordKey: string): Promise<string[]> {
  try {
    return objectsOf(await readRecord(folder, recordKey));
  } catch (error) {
    if (isFault(error, 'damaged')) return [];
    throw error;
  }
}

/**
 * Marks the objects that the manifest does not need, and removes those whose mark is old enough.
 * Gives the moment at which the next one will be.
 */
export async function cleanUp(folder: CubeFolder, now: number = Date.now()): Promise<number> {
  const { store, prefix } = folder;
  const [objects, earlier] = await Promise.all([listObjects(store, prefix), readMarks(folder)]);
  const { keys } = await readSnapshot(folder);
  const needed = new Set([...keys].flatMap(([record, key]) => [key, ...objectsOf(record)]));
  const unused = objects
    .map(({ key, modified }) => ({ key: key.slice(prefix.length), modified }))
    .filter(({ key }) => IMMUTABLE.test(key) && !needed.has(key));

  // The objects of a replaced record were committed once, so no writer waits on them: only readers may.
  const retired = new Set<string>();
  const newlyUnused = unused.filter(({ key }) => isRecordKey(key) && !(key in earlier));
  await forEachLimited(newlyUnused, 16, async ({ key }) => {
    for (const named of [key, ...(await namedBy(folder, key))]) retired.add(named);
  });
  const marks: Marks = {};
  const due: string[] = [];
  for (const { key, modified } of unused) {
    // A newly unused record shows that a reader may have seen the object since it was marked.
    const at = retired.has(key)
      ? now + READERS_GRACE_MS
      : (earlier[key] ?? Math.max(now + READERS_GRACE_MS, modified + WRITERS_GRACE_MS));
    if (at <= now) due.push(key);
    else marks[key] = at;
  }
  await forEachLimited(due, 16, (key) => store.delete(prefix + key));
  if (JSON.stringify(marks) !== JSON.stringify(earlier)) {
    if (Object.keys(marks).length > 0) await writeJson(store, prefix + MARKS_NAME, marks);
    else await store.delete(prefix + MARKS_NAME);
  }
  return Object.values(marks).reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
}
