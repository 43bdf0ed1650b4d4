// The loops over a shape's cells, in AssemblyScript. After a change, `node scripts/kernels.ts` compiles them.
export { countedQuantiles, roomForCounting } from './count';
export { column, gather, useMatrix, useRule } from './gather';
export { quantiles, roomForQuantiles } from './select';
export { addStretches, range, useBlock } from './totals';
