import type { Variable } from '../../catalog/dataset.ts';
import type { Cube } from '../../cube/cube.ts';
import { Fault } from '../../errors.ts';

const CELLS_AT_ONCE = 16_384;
const FIRST_STEP = Int32Array.of(0);

function checkHasArea({ name, gridSpec }: Variable): void {
  const isNetwork = gridSpec.kind === 'mesh' && 'reach' in gridSpec.carriers;
  if (!isNetwork && gridSpec.kind !== 'elements') return;
  const kind = isNetwork ? 'a network of lines' : 'a list with no map';
  throw new Fault('bad-request', `"${name}" lies on ${kind}, so its cells have no "area".`);
}

/** The true area of each cell, as a variable that serves every step: in m², or in a grid's own units if it has no CRS. */
export function areaVariable(like: Variable): Variable {
  const cube: Cube = {
    async read({ spans, steps }, visit) {
      if (steps.start > 0 || steps.end < 1) return;
      checkHasArea(like);
      const areaOf = await (await like.grid()).cellAreas();
      const values = new Float64Array(CELLS_AT_ONCE);
      spans.forEach(({ start, length }, span) => {
        for (let cell = start; cell < start + length; cell += CELLS_AT_ONCE) {
          const cells = Math.min(CELLS_AT_ONCE, start + length - cell);
          for (let i = 0; i < cells; i++) values[i] = areaOf(cell + i);
          visit({ span, cell, cells, positions: FIRST_STEP, values });
        }
      });
    },
  };
  return {
    name: 'area',
    units: 'm2',
    standardName: 'cell_area',
    version: `area ${like.version}`,
    gridSpec: like.gridSpec,
    grid: () => like.grid(),
    readGridFile: like.readGridFile,
    time: { ...like.time, values: like.time.values.slice(0, 1) } as Variable['time'],
    traits: { timeless: true },
    dimensions: [],
    dataType: 'float64',
    packing: {},
    uniformlyPacked: true,
    singlePrecision: false,
    cube: () => cube,
  };
}
