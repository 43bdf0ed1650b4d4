// DAP2's data response: a DDS, then values in XDR. DAP 2.0, sections 7.2.3 and 7.3.
import { ARRAY_TYPES, type DataType, type NumberArray } from '../../codec/numbers.ts';
import { checkForError, type Declaration, notDap, parseDds } from './syntax.ts';

export type DapType = Exclude<DataType, 'int64' | 'uint64'>;

export const NUMBER_TYPES = new Map<string, DapType>([
  ['byte', 'uint8'],
  ['int16', 'int16'],
  ['uint16', 'uint16'],
  ['int32', 'int32'],
  ['uint32', 'uint32'],
  ['float32', 'float32'],
  ['float64', 'float64'],
]);

/** The XDR part of a data response, once its heading shows the type and shape that were asked for. */
function payload(response: Buffer, type: string, shape: readonly number[]): Buffer {
  const head = response.subarray(0, 65_536).toString('latin1');
  checkForError(head);
  const marker = /\nData:\r?\n/.exec(head);
  if (!marker) throw notDap('it has no data section');
  let [sent]: (Declaration | undefined)[] = parseDds(head.slice(0, marker.index));
  while (sent?.members.length) [sent] = sent.members;
  if (sent?.type !== type || String(sent.dimensions.map(({ size }) => size)) !== String(shape))
    throw notDap('it holds something other than what was asked for');
  return response.subarray(marker.index + marker[0].length);
}

function skipCounts(bytes: Buffer, count: number, times: number): Buffer {
  for (let i = 0; i < times; i++) {
    if (bytes.length < 4 * (i + 1) || bytes.readUInt32BE(4 * i) !== count)
      throw notDap('its count of values is wrong');
  }
  return bytes.subarray(4 * times);
}

export function decodeNumbers(
  response: Buffer,
  type: string,
  shape: readonly number[],
  as: DapType,
): NumberArray {
  const count = shape.reduce((a, b) => a * b, 1);
  const bytes = skipCounts(payload(response, type, shape), count, shape.length > 0 ? 2 : 0);
  // XDR widens everything to four bytes, except the elements of a byte array.
  const width = type === 'float64' ? 8 : type === 'byte' && shape.length > 0 ? 1 : 4;
  // A server that fails midway writes its error where the values would be, and that may be just as long.
  const tail = bytes.subarray(-4096).toString('latin1');
  checkForError(/Error \{\s*(code|message) = .*/s.exec(tail)?.[0] ?? '');
  if (bytes.length < count * width) throw notDap('it is cut short');
  const copy = Buffer.from(new Uint8Array(bytes.subarray(0, count * width)).buffer);
  const { buffer } = width === 8 ? copy.swap64() : width === 4 ? copy.swap32() : copy;
  const Type = ARRAY_TYPES[as];
  if (Type.BYTES_PER_ELEMENT === width) return new Type(buffer);
  const narrowed = new Type(count);
  narrowed.set(new Int32Array(buffer));
  return narrowed;
}

export function decodeTexts(response: Buffer, type: string, shape: readonly number[]): string[] {
  const count = shape.reduce((a, b) => a * b, 1);
  const bytes = skipCounts(payload(response, type, shape), count, shape.length > 0 ? 1 : 0);
  const texts: string[] = [];
  for (let at = 0; texts.length < count; ) {
    const length = at + 4 <= bytes.length ? bytes.readUInt32BE(at) : Number.POSITIVE_INFINITY;
    if (at + 4 + length > bytes.length) throw notDap('it is cut short');
    texts.push(bytes.toString('utf8', at + 4, at + 4 + length));
    at += 4 + Math.ceil(length / 4) * 4;
  }
  return texts;
}
