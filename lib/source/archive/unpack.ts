import { randomUUID } from 'node:crypto';
import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Fault, isFault, messageOf } from '../../errors.ts';
import { withByteFile } from '../binary/byte-file.ts';
import { isHidden, isNotData } from '../not-data.ts';
import { isSidecar, unpackedName } from '../sidecars.ts';
import type { SourceRequest } from '../source.ts';
import { type Member, packerOf } from './members.ts';
import { largestExpansion } from './zip.ts';

export interface LocalFile {
  path: string;
  name: string;
}

/** Enough for compressed files in a compressed tar archive. */
const DEEPEST = 3;
const MOST_MEMBERS = 20_000;

/** Data, sidecars, and text files, which may hold an ASCII grid. */
function isWanted(name: string): boolean {
  return !isHidden(name) && (!isNotData(name) || isSidecar(name) || /\.txt$/i.test(name));
}

/** Writes members under names of our own, so that nothing in an archive decides where a file goes. */
class Unpacker {
  readonly #request: SourceRequest;
  readonly #size: number;
  #written = 0;
  #removed = 0;
  #members = 0;

  constructor(request: SourceRequest, size: number) {
    this.#request = request;
    this.#size = size;
  }

  async *#counted(member: Member): AsyncIterable<Uint8Array> {
    const { name, room = Number.POSITIVE_INFINITY, signal } = this.#request;
    for await (const piece of member.bytes()) {
      signal?.throwIfAborted();
      this.#written += piece.length;
      if (this.#written > largestExpansion(this.#size))
        throw new Fault(
          'bad-file',
          `"${name}" expands from ${this.#size} to over ${largestExpansion(this.#size)} bytes. If it is sound, unpack it first.`,
        );
      if (this.#written - this.#removed > room)
        throw new Fault(
          'too-large',
          `"${name}" unpacks to more than the service has room for. Use "rasterdrill ingest" on the command line, which has no such limit.`,
        );
      yield piece;
    }
  }

  async #write(member: Member, archive: LocalFile): Promise<LocalFile> {
    if (++this.#members > MOST_MEMBERS) throw new Error(`it holds over ${MOST_MEMBERS} files`);
    const path = join(this.#request.scratch, randomUUID());
    await writeFile(path, this.#counted(member));
    return {
      path,
      name: member.name ? `${archive.name}/${member.name}` : unpackedName(archive.name),
    };
  }

  async #membersOf(archive: LocalFile, depth: number): Promise<LocalFile[] | undefined> {
    return withByteFile(archive.path, async (file) => {
      const packer = packerOf(file);
      try {
        const members = await packer?.members(file, archive.path);
        if (!members) return undefined;
        if (depth === DEEPEST) throw new Error('archives lie too deep within each other');
        const written: LocalFile[] = [];
        for await (const member of members)
          if (isWanted(member.name ?? '')) written.push(await this.#write(member, archive));
        return written;
      } catch (error) {
        this.#request.signal?.throwIfAborted();
        if (isFault(error) || (error as NodeJS.ErrnoException).syscall) throw error;
        const cause = messageOf(error)
          .replaceAll(archive.path, archive.name)
          .replace(
            /^(unexpected end of (file|data)|End of central directory).*/is,
            'it is truncated. Download or copy it again',
          );
        throw new Fault('bad-file', `"${archive.name}" cannot be unpacked as ${packer?.name}: ${cause}.`);
      }
    });
  }

  async filesIn(archive: LocalFile, depth: number): Promise<LocalFile[]> {
    const members = await this.#membersOf(archive, depth);
    if (!members) return [archive];
    if (depth > 0) {
      this.#removed += (await stat(archive.path)).size;
      await rm(archive.path);
    }
    const files: LocalFile[] = [];
    for (const member of members) files.push(...(await this.filesIn(member, depth + 1)));
    return files;
  }
}

/** What a compressed file or an archive holds, written to the scratch folder. Anything else stands for itself. */
export async function unpack(request: SourceRequest): Promise<LocalFile[]> {
  const own = { path: request.path, name: request.name };
  const entry = await stat(own.path).catch(() => undefined);
  return entry?.isFile() ? new Unpacker(request, entry.size).filesIn(own, 0) : [own];
}
