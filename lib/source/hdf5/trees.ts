// B-trees index the members of groups and the chunks of datasets: version 1 (III.A.1) and version 2 (III.A.2).
import { damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { type Hdf5File, verifyChecksum } from './file.ts';

/** The bytes that HDF5 uses for a count that may reach `limit`. */
export function widthFor(limit: number): number {
  return Math.floor(Math.log2(limit) / 8) + 1;
}

/** Visits each leaf entry of a version 1 B-tree, with the key before it. */
export function walkVersion1Tree(
  file: Hdf5File,
  address: number | undefined,
  keyBytes: number,
  visit: (key: Cursor, child: number) => void,
  above = 256,
): void {
  const headBytes = 8 + 2 * file.offsetBytes;
  const head = file.at(address, headBytes, 'TREE').skip(1);
  const [level, entries] = [head.uint(1), head.uint(2)];
  if (level >= above) throw damaged('an index leads back to itself');
  const body = file.at((address as number) + headBytes, entries * (keyBytes + file.offsetBytes));
  for (let i = 0; i < entries; i++) {
    const [key, child] = [body.take(keyBytes), body.uint(file.offsetBytes)];
    if (level === 0) visit(new Cursor(key, 'little'), child);
    else walkVersion1Tree(file, child, keyBytes, visit, level);
  }
}

/** A node's signature, version, type and checksum. */
const NODE_OVERHEAD = 10;

/** Every record of a version 2 B-tree. */
export function version2TreeRecords(file: Hdf5File, address: number | undefined): Cursor[] {
  const head = file.at(address, 64, 'BTHD').skip(2);
  const [nodeBytes, recordBytes, depth] = [head.uint(4), head.uint(2), head.uint(2)];
  const [root, rootCount] = [file.address(head.skip(2)), head.uint(2)];
  verifyChecksum(head, head.at + file.lengthBytes);

  // A pointer's counts are as wide as the fullest subtree beneath it needs.
  let capacity = Math.floor((nodeBytes - NODE_OVERHEAD) / recordBytes);
  const countBytes = widthFor(capacity);
  const totalBytes = [0];
  for (let level = 1; level <= depth; level++) {
    const pointer = file.offsetBytes + countBytes + totalBytes[level - 1];
    const most = Math.floor((nodeBytes - NODE_OVERHEAD - pointer) / (recordBytes + pointer));
    capacity = (most + 1) * capacity + most;
    totalBytes.push(widthFor(capacity));
  }

  const records: Cursor[] = [];
  const walk = (at: number | undefined, count: number, level: number): void => {
    const node = file.at(at, nodeBytes, level > 0 ? 'BTIN' : 'BTLF').skip(2);
    node.list(count, () => records.push(new Cursor(node.take(recordBytes), 'little')));
    const children = node.list(level > 0 ? count + 1 : 0, () => {
      const child = { at: file.address(node), count: node.uint(countBytes) };
      node.skip(totalBytes[level - 1]);
      return child;
    });
    verifyChecksum(node, node.at);
    for (const child of children) walk(child.at, child.count, level - 1);
  };
  if (rootCount > 0) walk(root, rootCount, depth);
  return records;
}
