import { checkAgreement, Disagreement, type Outline } from '../../catalog/records/agreement.ts';
import { gridDifference } from '../../grid/difference.ts';
import type { Source, SourceVariable } from '../../source/source.ts';
import type { TimeValue } from '../../time/axis.ts';
import { seriesKey } from './series-name.ts';

/** What it takes to tell which files belong together. Unlike a source, it holds no file open. */
export interface FileOutline {
  name: string;
  key: string;
  variables: (Omit<Outline, 'dimensions'> & Pick<SourceVariable, 'dimensions'>)[];
}

export function outlineOfFile(name: string, { variables }: Source): FileOutline {
  return {
    name,
    key: seriesKey(
      name,
      variables.map((variable) => variable.name),
    ),
    variables: variables.map(({ name, units, grid, time, dimensions }) => ({
      ...{ name, units, time, dimensions },
      grid: grid.spec,
      times: () => time.values,
    })),
  };
}

type Variable = FileOutline['variables'][number];

function agrees(stored: Variable, arriving: Variable): boolean {
  try {
    checkAgreement(stored, arriving);
    return true;
  } catch (error) {
    if (error instanceof Disagreement) return false;
    throw error;
  }
}

function sharesLayer(a: Variable, b: Variable): boolean {
  return a.dimensions.every(({ name, values }) => {
    const other = b.dimensions.find((dimension) => dimension.name === name);
    return !other || other.values.some((value) => values.includes(value));
  });
}

/** Files that make one dataset: they are named alike, lie on one grid, and do not hold the same steps. */
export class FileGroup {
  readonly files: FileOutline[] = [];
  /** By variable: the first outline of it, and those that hold each time. */
  readonly #variables = new Map<string, { first: Variable; holders: Map<TimeValue, Variable[]> }>();

  accepts({ key, variables }: FileOutline): boolean {
    const [first] = this.files;
    if (key !== first?.key) return false;
    const known = variables.filter(({ name }) => this.#variables.has(name));
    if (known.length === 0)
      return variables.some(({ grid }) => first.variables.some((one) => !gridDifference(one.grid, grid)));
    let [steps, repeated] = [0, 0];
    for (const variable of known) {
      const stored = this.#variables.get(variable.name);
      if (!stored || !agrees(stored.first, variable)) return false;
      // Each file of a model's output may repeat a fixed field, such as its land mask.
      if (variable.time.kind !== 'dates' && variables.some(({ time }) => time.kind === 'dates')) continue;
      const times = variable.times();
      steps += Math.min(times.length, stored.holders.size);
      repeated += times.filter((time) =>
        stored.holders.get(time)?.some((one) => sharesLayer(one, variable)),
      ).length;
    }
    // Consecutive files may share a step at their ends. Files that mostly repeat each other are different runs.
    return repeated * 2 <= steps;
  }

  add(file: FileOutline): this {
    this.files.push(file);
    for (const variable of file.variables) {
      const stored = this.#variables.get(variable.name) ?? { first: variable, holders: new Map() };
      this.#variables.set(variable.name, stored);
      for (const time of variable.times())
        if (!stored.holders.get(time)?.push(variable)) stored.holders.set(time, [variable]);
    }
    return this;
  }
}

/** Adds a file to the first group that accepts it, or to a new one, and gives that group. */
export function joinGroup(groups: FileGroup[], file: FileOutline): FileGroup {
  const group = groups.find((one) => one.accepts(file)) ?? groups[groups.push(new FileGroup()) - 1];
  return group.add(file);
}
