// Holds the stored numbers of many cells and steps, and gives them back a step at a time.
//
// The matrix is cut into bands of `lanes` steps, and a band holds cell after cell. With 16 bytes of steps to a
// band, filling it from a time-first block is a plain vector copy, and a band of a large shape fits the cache.
import { CELLS, isValid, OFFSET, pairAt, SLOT, STRETCH, Type, unpacked } from './numbers';

let matrix: usize, slots: usize;
export let lanes: usize;

export function useMatrix(matrix_: usize, slots_: usize, lanes_: usize): void {
  matrix = matrix_; slots = slots_; lanes = lanes_;
}

function gatherOf<T>(
  values: usize, cellDistance: usize, stepDistance: usize, position: usize, steps: usize, first: usize, end: usize,
): void {
  const size = <usize>sizeof<T>();
  const slotDistance = lanes * size;
  for (let step: usize = 0; step < steps; ) {
    const lane = (position + step) % lanes;
    const band = matrix + ((position + step - lane) * slots + lane) * size;
    const isWholeBand = lane == 0 && slotDistance == 16 && stepDistance == size && step + lanes <= steps;
    for (let stretch = first; stretch < end; stretch += STRETCH) {
      const cells = <usize>load<u32>(stretch + CELLS);
      let from = values + step * stepDistance + load<u32>(stretch + OFFSET);
      let to = band + <usize>load<u32>(stretch + SLOT) * slotDistance;
      const stop = to + cells * slotDistance;
      if (isWholeBand) for (; to < stop; to += 16, from += cellDistance) v128.store(to, v128.load(from));
      else if (lanes == 1 && cellDistance == size) memory.copy(to, from, cells * size);
      else for (; to < stop; to += slotDistance, from += cellDistance) store<T>(to, load<T>(from));
    }
    step += isWholeBand ? lanes : 1;
  }
}

/** Copies stretches of a block into their slots of the matrix in use, from the matrix's step `position` on. */
export function gather(
  size: i32, values: usize, cellDistance: usize, stepDistance: usize,
  position: usize, steps: usize, first: usize, end: usize,
): void {
  if (size == 1) gatherOf<u8>(values, cellDistance, stepDistance, position, steps, first, end);
  else if (size == 2) gatherOf<u16>(values, cellDistance, stepDistance, position, steps, first, end);
  else if (size == 4) gatherOf<u32>(values, cellDistance, stepDistance, position, steps, first, end);
  else gatherOf<u64>(values, cellDistance, stepDistance, position, steps, first, end);
}

let scale: f64, shift: f64, code: f64, low: f64, high: f64, round: bool;

export function useRule(scale_: f64, shift_: f64, code_: f64, low_: f64, high_: f64, round_: bool): void {
  scale = scale_; shift = shift_; code = code_; low = low_; high = high_; round = round_;
}

/** The value of a stored number by the rule in use, or NaN where it is missing. */
@inline export function valueOf(stored: f64): f64 {
  if (stored == code || stored < low || stored > high) return NaN;
  const value = stored * scale + shift;
  return round ? <f64><f32>value : value;
}

@inline export function valuesDescend(): bool {
  return scale < 0;
}

/** The address of a slot at a step. The next slot lies `lanes` numbers further. */
@inline export function addressOf<T>(step: usize, slot: usize): usize {
  const lane = step % lanes;
  return matrix + ((step - lane) * slots + lane + slot * lanes) * sizeof<T>();
}

function columnOf<T>(step: usize, slot: usize, cells: usize, to: usize): void {
  const distance = lanes * sizeof<T>();
  const scales = f64x2.splat(scale), shifts = f64x2.splat(shift), codes = f64x2.splat(code);
  const lows = f64x2.splat(low), highs = f64x2.splat(high), anyRound = round;
  const missing = f64x2.splat(NaN);
  let from = addressOf<T>(step, slot);
  for (const stop = to + 8 * cells; to < stop; to += 16, from += 2 * distance) {
    const stored = pairAt<T>(from, distance);
    const value = unpacked(stored, scales, shifts, i32x4.splat(-1), anyRound);
    v128.store(to, v128.bitselect(value, missing, isValid(stored, codes, lows, highs)));
  }
}

/** Unpacks some slots of one step by the rule in use, with NaN where missing. It may write one number more. */
export function column(type: Type, step: usize, slot: usize, cells: usize, to: usize): void {
  switch (type) {
    case Type.I8: columnOf<i8>(step, slot, cells, to); break;
    case Type.U8: columnOf<u8>(step, slot, cells, to); break;
    case Type.I16: columnOf<i16>(step, slot, cells, to); break;
    case Type.U16: columnOf<u16>(step, slot, cells, to); break;
    case Type.I32: columnOf<i32>(step, slot, cells, to); break;
    case Type.U32: columnOf<u32>(step, slot, cells, to); break;
    case Type.F32: columnOf<f32>(step, slot, cells, to); break;
    default: columnOf<f64>(step, slot, cells, to);
  }
}
