// Every group and dataset is an object header (IV.A.1): a list of messages (IV.A.2) that describe it.
import { damaged } from '../binary/byte-file.ts';
import { Cursor } from '../binary/cursor.ts';
import { type Hdf5File, verifyChecksum } from './file.ts';
import { fractalHeap } from './heaps.ts';
import { version2TreeRecords } from './trees.ts';

/** The header message types of IV.A.2. */
export const MESSAGE = {
  dataspace: 1,
  linkInfo: 2,
  datatype: 3,
  oldFill: 4,
  fill: 5,
  link: 6,
  externalFiles: 7,
  layout: 8,
  filters: 11,
  attribute: 12,
  sharedTable: 15,
  continuation: 16,
  symbolTable: 17,
  attributeInfo: 21,
} as const;

interface Message {
  type: number;
  shared: boolean;
  body: Buffer;
}

function readMessages(file: Hdf5File, address: number): Message[] {
  const head = file.at(address, 40);
  const isVersion2 = head.bytes.toString('latin1', 0, 4) === 'OHDR';
  if (!isVersion2 && head.bytes[0] !== 1) throw damaged('an object is not where it should be');
  const flags = isVersion2 ? head.skip(5).uint(1) : 0;
  const size = isVersion2
    ? head.skip((flags & 32 ? 16 : 0) + (flags & 16 ? 4 : 0)).uint(1 << (flags & 3))
    : head.skip(8).uint(4);
  const checksumBytes = isVersion2 ? 4 : 0;
  const start = isVersion2 ? head.at : 16;
  const blocks = [file.at(address, start + size + checksumBytes).skip(start)];
  const [typeBytes, extraBytes] = isVersion2 ? [1, flags & 4 ? 2 : 0] : [2, 3];
  const messages: Message[] = [];
  for (const block of blocks) {
    if (isVersion2) verifyChecksum(block, block.bytes.length - 4);
    while (block.left - checksumBytes >= typeBytes + 3 + extraBytes) {
      const [type, length, shared] = [block.uint(typeBytes), block.uint(2), (block.uint(1) & 2) > 0];
      const body = block.skip(extraBytes).take(length);
      if (type === MESSAGE.continuation) {
        const next = new Cursor(body, 'little');
        blocks.push(file.at(file.address(next), file.length(next), isVersion2 ? 'OCHK' : ''));
      } else if (type !== 0) messages.push({ type, shared, body });
    }
  }
  return messages;
}

/** A message that the file keeps once for all objects, in a heap for its type (III.I). */
function fromSharedTable(file: Hdf5File, id: Buffer, type: number): Cursor {
  const extension = file.extension === undefined ? [] : readMessages(file, file.extension);
  const body = extension.find((message) => message.type === MESSAGE.sharedTable)?.body;
  if (!body) throw damaged('its table of shared messages is missing');
  const info = new Cursor(body, 'little').skip(1);
  const table = file.at(file.address(info), 512, 'SMTB');
  for (let left = info.uint(1); left > 0; left--) {
    const [types, heap] = [table.skip(2).uint(2), table.skip(10 + file.offsetBytes).uint(file.offsetBytes)];
    if (types & (1 << (type === MESSAGE.oldFill ? MESSAGE.fill : type)))
      return new Cursor(fractalHeap(file, heap)(id), 'little');
  }
  throw damaged('a shared message is missing');
}

/** The message that a shared one stands for, such as a named type (the start of IV.A.2). */
export function sharedMessage(file: Hdf5File, body: Buffer, type: number): Cursor {
  const cursor = new Cursor(body, 'little');
  const [version, where] = [cursor.uint(1), cursor.uint(1)];
  if (version >= 3 && where === 1) return fromSharedTable(file, cursor.take(8), type);
  const address = cursor.skip(version === 1 ? 6 + file.lengthBytes : 0).uint(file.offsetBytes);
  const found = readMessages(file, address).find((message) => message.type === type && !message.shared);
  if (!found) throw damaged('a shared type is missing');
  return new Cursor(found.body, 'little');
}

/** An object's messages of one type, wherever they are kept. */
export type Messages = (type: number) => Cursor[];

/** Beyond a handful, links and attributes move from the object's header to a heap with an index (IV.A.2.c and v). */
function denseMessages(file: Hdf5File, info: Cursor, type: number): Cursor[] {
  const ordered = info.skip(1).uint(1) & 1;
  const heap = file.address(info.skip(ordered ? (type === MESSAGE.link ? 8 : 2) : 0));
  if (heap === undefined) return [];
  const objectOf = fractalHeap(file, heap);
  return version2TreeRecords(file, file.address(info)).map((record) => {
    const id = type === MESSAGE.link ? record.skip(4).take(record.left) : record.take(8);
    if (type === MESSAGE.attribute && record.uint(1) & 2) return fromSharedTable(file, id, type);
    return new Cursor(objectOf(id), 'little');
  });
}

export function objectAt(file: Hdf5File, address: number): Messages {
  const messages = readMessages(file, address);
  const ofType: Messages = (wanted) => {
    const own = messages
      .filter(({ type }) => type === wanted)
      .map(({ shared, body }) => (shared ? sharedMessage(file, body, wanted) : new Cursor(body, 'little')));
    if (wanted !== MESSAGE.link && wanted !== MESSAGE.attribute) return own;
    const infos = ofType(wanted === MESSAGE.link ? MESSAGE.linkInfo : MESSAGE.attributeInfo);
    return own.concat(infos.flatMap((info) => denseMessages(file, info, wanted)));
  };
  return ofType;
}
