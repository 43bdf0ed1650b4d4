// Walks the groups. An old group lists its members in symbol table nodes (III.B and C) with their names in a
// local heap (III.D). A new one has a link message for each (IV.A.2.g).
import { type Cursor, textOf } from '../binary/cursor.ts';
import type { Attribute } from '../binary/values.ts';
import { readAttributes } from './attributes.ts';
import { type Dataset, readDataset } from './dataset.ts';
import type { Hdf5File } from './file.ts';
import { MESSAGE, type Messages, objectAt } from './messages.ts';
import { walkVersion1Tree } from './trees.ts';

/** A soft link has neither an address nor a way out: what it names is listed under its own path. */
interface Link {
  name: string;
  address?: number;
  leavesFile?: boolean;
  order?: number;
}

function parseLink(file: Hdf5File, cursor: Cursor): Link {
  const flags = cursor.skip(1).uint(1);
  const kind = flags & 8 ? cursor.uint(1) : 0;
  const order = flags & 4 ? cursor.uint(8) : undefined;
  const name = cursor.text(cursor.skip(flags & 16 ? 1 : 0).uint(1 << (flags & 3)));
  return { name, order, address: kind === 0 ? file.address(cursor) : undefined, leavesFile: kind > 1 };
}

function symbolTableLinks(file: Hdf5File, table: Cursor): Link[] {
  const [tree, heapAddress] = [file.address(table), file.address(table)];
  const heap = file.at(heapAddress, 32, 'HEAP').skip(4);
  const heapBytes = file.length(heap);
  const names = file.at(file.address(heap.skip(file.lengthBytes)), heapBytes).bytes;
  const links: Link[] = [];
  walkVersion1Tree(file, tree, file.lengthBytes, (_, child) => {
    const count = file.at(child, 8, 'SNOD').skip(2).uint(2);
    const entries = file.at(child + 8, count * (file.lengthBytes + file.offsetBytes + 24));
    for (let i = 0; i < count; i++) {
      links.push({ name: textOf(names.subarray(file.length(entries))), address: file.address(entries) });
      entries.skip(24);
    }
  });
  return links;
}

function linksOf(file: Hdf5File, messages: Messages): Link[] {
  const links = [
    ...messages(MESSAGE.symbolTable).flatMap((table) => symbolTableLinks(file, table)),
    ...messages(MESSAGE.link).map((cursor) => parseLink(file, cursor)),
  ];
  return links.sort((a, b) => (a.order ?? 0) - (b.order ?? 0) || (a.name < b.name ? -1 : 1));
}

export interface Contents {
  attributes: Attribute[];
  groups: Map<string, Attribute[]>;
  datasets: Dataset[];
  /** The paths of links to other files. They are never followed. */
  externalLinks: string[];
}

/** Every dataset in the file, each once, under the shortest of its paths. */
export function readContents(file: Hdf5File): Contents {
  const contents: Contents = { attributes: [], groups: new Map(), datasets: [], externalLinks: [] };
  const found = new Map([[file.root, '']]);
  for (const [address, path] of found) {
    const messages = objectAt(file, address);
    if (!path) contents.attributes = readAttributes(file, messages);
    const dataset = readDataset(file, messages, path, address);
    if (dataset) contents.datasets.push(dataset);
    else if (path) contents.groups.set(path, readAttributes(file, messages));
    for (const link of linksOf(file, messages)) {
      if (link.leavesFile) contents.externalLinks.push(`${path}/${link.name}`);
      else if (link.address !== undefined && !found.has(link.address))
        found.set(link.address, `${path}/${link.name}`);
    }
  }
  return contents;
}

/** The paths of whatever would make the HDF5 library open another file. */
export function outsideReferences({ datasets, externalLinks }: Contents): string[] {
  return [
    ...externalLinks,
    ...datasets.filter(({ layout }) => layout.kind === 'elsewhere').map(({ path }) => path),
  ];
}
