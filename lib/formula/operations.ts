/** Fills the first `n` places of `out` from those of its operands. NaN is missing, and gives NaN. */
export type Kernel = (
  out: Float64Array,
  n: number,
  a: Float64Array,
  b: Float64Array,
  c: Float64Array,
) => void;

const { isNaN: isMissing, isSafeInteger, NaN: MISSING } = Number;

function bitwiseAnd(a: number, b: number): number {
  if ((a | 0) === a && (b | 0) === b) return a & b;
  // JavaScript's own `&` keeps 32 bits, and would make the top flag of a uint32 negative.
  return isSafeInteger(a) && isSafeInteger(b) ? Number(BigInt(a) & BigInt(b)) : MISSING;
}

/** Each has a loop of its own: one loop that called them in turn would be several times slower. */
export const OPERATIONS = {
  '+': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = a[i] + b[i];
  },
  '-': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = a[i] - b[i];
  },
  '*': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = a[i] * b[i];
  },
  '/': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = a[i] / b[i];
  },
  '**': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = b[i] === 2 ? a[i] * a[i] : isMissing(a[i]) ? MISSING : a[i] ** b[i];
  },
  negate: (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = -a[i];
  },
  '<': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] < b[i]);
  },
  '<=': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] <= b[i]);
  },
  '>': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] > b[i]);
  },
  '>=': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] >= b[i]);
  },
  '==': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] === b[i]);
  },
  '!=': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] !== b[i]);
  },
  '&&': (out, n, a, b) => {
    for (let i = 0; i < n; i++)
      out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] !== 0 && b[i] !== 0);
  },
  '||': (out, n, a, b) => {
    for (let i = 0; i < n; i++)
      out[i] = isMissing(a[i]) || isMissing(b[i]) ? MISSING : +(a[i] !== 0 || b[i] !== 0);
  },
  '!': (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(a[i]) ? MISSING : +(a[i] === 0);
  },
  '&': (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = bitwiseAnd(a[i], b[i]);
  },
  '>>': (out, n, a, b) => {
    for (let i = 0; i < n; i++) {
      const whole = isSafeInteger(a[i]) && isSafeInteger(b[i]) && b[i] >= 0;
      out[i] = whole ? Math.floor(a[i] / (b[i] < 31 ? 1 << b[i] : 2 ** Math.min(b[i], 64))) : MISSING;
    }
  },
  where: (out, n, test, a, b) => {
    for (let i = 0; i < n; i++) out[i] = isMissing(test[i]) ? MISSING : test[i] !== 0 ? a[i] : b[i];
  },
  min: (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = Math.min(a[i], b[i]);
  },
  max: (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = Math.max(a[i], b[i]);
  },
  abs: (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = Math.abs(a[i]);
  },
  sqrt: (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = Math.sqrt(a[i]);
  },
  exp: (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = Math.exp(a[i]);
  },
  log: (out, n, a) => {
    for (let i = 0; i < n; i++) out[i] = Math.log(a[i]);
  },
  hypot: (out, n, a, b) => {
    for (let i = 0; i < n; i++) {
      const length = Math.sqrt(a[i] * a[i] + b[i] * b[i]);
      // `Math.hypot` is ten times slower, and needed only where a square is out of range.
      out[i] = length > 1e150 || length < 1e-150 ? Math.hypot(a[i], b[i]) : length;
    }
  },
  atan2: (out, n, a, b) => {
    for (let i = 0; i < n; i++) out[i] = Math.atan2(a[i], b[i]);
  },
} satisfies Record<string, Kernel>;

export type Operation = keyof typeof OPERATIONS;

/** The operations that are called by name, with the fewest and the most arguments that each takes. */
export const FUNCTIONS = {
  where: [2, 3],
  min: [2, Infinity],
  max: [2, Infinity],
  abs: [1, 1],
  sqrt: [1, 1],
  exp: [1, 1],
  log: [1, 1],
  hypot: [2, 2],
  atan2: [2, 2],
} satisfies Partial<Record<Operation, [number, number]>>;

export const COMPARISONS: readonly Operation[] = ['<', '<=', '>', '>=', '==', '!='];
