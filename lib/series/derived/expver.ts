import type { Variable } from '../../catalog/dataset.ts';
import { type Combine, readCombined } from './blocks.ts';
import { type DerivedCube, type DerivedVariable, derivedFrom } from './derived.ts';

export const EXPVER = 'expver';

const firstPresent: Combine = (versions, _, out) => {
  out.set(versions[0]);
  for (const values of versions.slice(1))
    for (let i = 0; i < out.length; i++) if (Number.isNaN(out[i])) out[i] = values[i];
};

/** ERA5 keeps final data under `expver` 1 and its newest months under 5. This takes the first that has a value. */
export function withoutExpver(variable: Variable): DerivedVariable {
  const index = variable.dimensions.findIndex(({ name, values }) => name === EXPVER && values.length > 1);
  if (index < 0) return variable;
  const versions = variable.dimensions[index].values.toSorted((a, b) => Number(a) - Number(b));
  return derivedFrom(variable, EXPVER, {
    dimensions: variable.dimensions.toSpliced(index, 1),
    traits: variable.traits,
    singlePrecision: variable.singlePrecision,
    inputs: undefined,
    cube(layer): DerivedCube {
      const cubes = versions.map((version) => variable.cube(layer.toSpliced(index, 0, version)));
      return {
        inputs: cubes,
        async read(request, visit) {
          const inputs = cubes.map((cube) => ({ cube, steps: request.steps }));
          await readCombined(request, (await variable.grid()).width, inputs, firstPresent, visit);
        },
      };
    },
  });
}
