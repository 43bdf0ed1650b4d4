import * as z from 'zod';
import type { CubeFolder } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import { readJson } from '../../store/json.ts';

export const FORMAT_VERSION = 2;
export const MANIFEST_NAME = 'manifest.json';

/** The commit: the one object of a dataset that is ever replaced. */
const manifestSchema = z.object({
  formatVersion: z.int().min(1).max(FORMAT_VERSION),
  /** Unique to each commit. */
  revision: z.string(),
  title: z.string().optional(),
  /** `record` is a key relative to the manifest's folder. */
  variables: z.array(z.object({ name: z.string(), record: z.string() })),
});
export type Manifest = z.infer<typeof manifestSchema>;

export async function readManifest(
  folder: CubeFolder,
): Promise<{ manifest: Manifest; etag: string } | undefined> {
  const key = folder.prefix + MANIFEST_NAME;
  const read = await readJson(folder.store, key);
  if (!read) return undefined;
  const version = (read.value as { formatVersion?: unknown } | null)?.formatVersion;
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    const known = `this release of rasterdrill reads up to version ${FORMAT_VERSION}`;
    throw new Fault(
      'unsupported',
      `${key} has format version ${version}, and ${known}. Upgrade rasterdrill.`,
    );
  }
  const parsed = manifestSchema.safeParse(read.value, { jitless: true });
  if (!parsed.success) throw new Fault('damaged', `The manifest ${key} is damaged.`, { cause: parsed.error });
  return { manifest: parsed.data, etag: read.etag };
}
