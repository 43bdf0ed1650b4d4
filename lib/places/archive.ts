import { Fault, messageOf } from '../errors.ts';
import { openZip } from '../source/archive/zip.ts';

const LARGEST_ENTRY = 2 ** 29;

export interface Archive {
  /** Its files, without the copies and notes that macOS adds. */
  names: string[];
  /** In any case. Nothing is written to disk, so a name cannot lead anywhere. */
  read(name: string): Promise<Buffer | undefined>;
}

export async function openArchive(
  bytes: Buffer,
  file: string,
  largestBytes: number = LARGEST_ENTRY,
): Promise<Archive> {
  const damaged = (error: unknown): never => {
    throw new Fault('bad-file', `${file} is a damaged zip archive: ${messageOf(error)}`);
  };
  const zip = await openZip(bytes).catch(damaged);
  return {
    names: zip.entries.map(({ name }) => name),
    async read(name) {
      const entry = zip.entries.find((one) => one.name.toLowerCase() === name.toLowerCase());
      if (entry && entry.size > largestBytes)
        throw new Fault(
          'too-large',
          `${name} in ${file} is over ${Math.round(largestBytes / 2 ** 20)} MB. Keep only the features you need.`,
        );
      return entry && zip.read(entry).catch(damaged);
    },
  };
}
