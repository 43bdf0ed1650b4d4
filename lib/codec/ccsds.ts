// The adaptive Rice coding of CCSDS 121.0-B (Lossless Data Compression): section 3 has its options, and section 4
// its predictor. ECMWF and DWD pack their GRIB with it.
import { BitReader } from './bit-reader.ts';

export interface CcsdsSettings {
  /** Of each value. */
  bits: number;
  /** As libaec numbers them. */
  flags: number;
  blockSize: number;
  /** The blocks from one reference value to the next. */
  intervalBlocks: number;
}

const FLAG = { signed: 1, predicted: 8, restricted: 16, padded: 32 };
/** Runs of empty blocks never cross a multiple of this. */
const SEGMENT_BLOCKS = 64;
const REST_OF_SEGMENT = 5;

/** Each code after the first is a difference from the last value, folded so that it is never negative. */
function undoPrediction(values: Float64Array, highest: number): void {
  for (let i = 1, last = values[0]; i < values.length; i++) {
    const code = values[i];
    const room = Math.min(last, highest - last);
    if (code > 2 * room) last = room === last ? code : highest - code;
    else last += code & 1 ? -(code + 1) / 2 : code / 2;
    values[i] = last;
  }
}

/** The low-entropy option in which one code stands for two values. */
function readPairs(reader: BitReader, into: Float64Array, from: number, end: number): void {
  for (let i = from; i < end; ) {
    const code = reader.unary();
    const sum = Math.floor((Math.sqrt(8 * code + 1) - 1) / 2);
    const second = code - (sum * (sum + 1)) / 2;
    if ((end - i) % 2 === 0) into[i++] = sum - second;
    into[i++] = second;
  }
}

/** Throws a RangeError for settings or data that are not valid. */
export function unpackCcsds(data: Uint8Array, settings: CcsdsSettings, count: number): Float64Array {
  const { bits, flags, blockSize, intervalBlocks } = settings;
  if (flags & FLAG.signed || bits > 32 || blockSize === 0 || intervalBlocks === 0)
    throw new RangeError('The CCSDS settings are not valid.');
  const optionBits =
    bits > 16 ? 5 : bits > 8 ? 4 : flags & FLAG.restricted && bits <= 4 ? (bits <= 2 ? 1 : 2) : 3;
  const reader = new BitReader(data);
  const values = new Float64Array(count + blockSize);
  for (let start = 0; start < count; start += intervalBlocks * blockSize) {
    const interval = values.subarray(start, start + intervalBlocks * blockSize);
    for (let block = 0; block < intervalBlocks && start + block * blockSize < count; block++) {
      const option = reader.read(optionBits);
      const paired = option === 0 && reader.read(1) === 1;
      const end = (block + 1) * blockSize;
      let from = block * blockSize;
      if (block === 0 && flags & FLAG.predicted) interval[from++] = reader.read(bits);
      if (paired) readPairs(reader, interval, from, end);
      else if (option === 0) {
        const run = reader.unary() + 1;
        const rest = Math.min(intervalBlocks - block, SEGMENT_BLOCKS - (block % SEGMENT_BLOCKS));
        block += (run === REST_OF_SEGMENT ? rest : run > REST_OF_SEGMENT ? run - 1 : run) - 1;
      } else if (option === 2 ** optionBits - 1) {
        for (let i = from; i < end; i++) interval[i] = reader.read(bits);
      } else {
        const unit = 2 ** (option - 1);
        for (let i = from; i < end; i++) interval[i] = reader.unary() * unit;
        for (let i = from; i < end; i++) interval[i] += reader.read(option - 1);
      }
    }
    if (flags & FLAG.predicted) undoPrediction(interval, 2 ** bits - 1);
    if (flags & FLAG.padded) reader.toNextOctet();
  }
  return values.subarray(0, count);
}
