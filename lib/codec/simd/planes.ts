// Formulas and quantiles over planes of doubles, in WebAssembly. They give the very numbers that JavaScript does.
import compiled from './planes.json' with { type: 'json' };

/** planes.as says what each does. */
interface PlaneKernels {
  memory: WebAssembly.Memory;
  operate(operation: number, out: number, count: number, a: number, b: number, c: number): void;
  keepFinite(out: number, count: number, a: number): void;
  quantiles(
    planes: number,
    steps: number,
    stride: number,
    count: number,
    quantile: number,
    out: number,
  ): void;
}

/** The operations of a formula that `operate` has, in its order. */
export const VECTOR_OPERATIONS: readonly string[] = '+ - * / < <= > >= == != && || where hypot sqrt'.split(
  ' ',
);
/** The cells of a plane. The planes lie a little further apart, or they would all fall on the same cache lines. */
export const PLANE_CELLS = 2048;
export const PLANE_STRIDE = 8 * PLANE_CELLS + 512;

let kernels: PlaneKernels | undefined;
let views: Float64Array[] = [];

/** At least this many planes in the kernels' memory, whose `byteOffset`s are their addresses. They last until the next call. */
export function reservePlanes(count: number): { kernels: PlaneKernels; planes: readonly Float64Array[] } {
  kernels ??= new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(compiled, 'base64')))
    .exports as unknown as PlaneKernels;
  if (count > views.length) {
    const { memory } = kernels;
    memory.grow(Math.max(0, Math.ceil((count * PLANE_STRIDE - memory.buffer.byteLength) / 65_536)));
    views = Array.from(
      { length: count },
      (_, i) => new Float64Array(memory.buffer, i * PLANE_STRIDE, PLANE_CELLS),
    );
  }
  return { kernels, planes: views };
}
