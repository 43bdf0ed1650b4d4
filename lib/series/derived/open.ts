import type { Catalog } from '../../catalog/catalog.ts';
import type { Variable } from '../../catalog/dataset.ts';
import { mapLimited } from '../../concurrency.ts';
import { didYouMean, Fault, isFault, listNames } from '../../errors.ts';
import { type Formula, formulaFault, quotedName } from '../../formula/tree.ts';
import { listOf } from '../../lists.ts';
import type { DerivedVariable } from './derived.ts';
import { EXPVER, withoutExpver } from './expver.ts';
import { incrementsVariable } from './increments.ts';
import { withMeaning } from './meaning.ts';
import { convertedVariable } from './units.ts';

/** The parameters that say what is to be read. */
export interface VariableChoice {
  variable?: string | readonly string[];
  expression?: string | readonly string[];
  increments?: boolean;
  units?: string;
  /** The dimensions that the request selects. Unless `expver` is one, its versions are merged. */
  selected?: readonly string[];
}

const MOST_VARIABLES = 1000;
const MOST_FORMULAS = 100;

function checkCount({ size }: Set<string>): void {
  if (size > MOST_VARIABLES)
    throw new Fault('too-large', `A request takes up to ${MOST_VARIABLES} variables.`);
}

async function variablesNamed(catalog: Catalog, id: string, text: string): Promise<Variable[]> {
  if (!text.includes(',')) return [await catalog.variable(id, text)];
  try {
    // A name may itself hold a comma.
    return [await catalog.variable(id, text)];
  } catch (error) {
    if (!isFault(error, 'not-found', 'bad-request')) throw error;
    const names = new Set(text.split(',', MOST_VARIABLES + 1).map((name) => name.trim()));
    checkCount(names);
    return mapLimited(names, 8, (name) => catalog.variable(id, name));
  }
}

/** The stored variables that a request names, or the dataset's only one. */
export async function openVariables(
  catalog: Catalog,
  id: string,
  asked: VariableChoice['variable'],
): Promise<Variable[]> {
  const names = new Set(listOf(asked));
  checkCount(names);
  if (names.size === 1) return variablesNamed(catalog, id, [...names][0]);
  if (names.size > 1) {
    const variables = await mapLimited(names, 8, (name) => variablesNamed(catalog, id, name));
    return [...new Map(variables.flat().map((variable) => [variable.name, variable])).values()];
  }
  const dataset = await catalog.dataset(id);
  if (dataset.variableNames.length === 1) return [await dataset.variable(dataset.variableNames[0])];
  throw new Fault(
    'bad-request',
    `Name a variable. Dataset "${id}" has: ${listNames(dataset.variableNames)}.`,
  );
}

function prepared(stored: Variable, { increments, selected = [] }: VariableChoice): DerivedVariable {
  const variable = selected.includes(EXPVER) ? withMeaning(stored) : withoutExpver(withMeaning(stored));
  return increments ? incrementsVariable(variable) : variable;
}

async function unknownNameFault(
  catalog: Catalog,
  id: string,
  formula: Formula,
  index: number,
): Promise<Fault> {
  const { variableNames } = await catalog.dataset(id);
  const known = `The variables of "${id}" are: ${listNames(variableNames.map(quotedName))}.`;
  const used = formula.variables[index];
  if (!used) return new Fault('bad-request', `The formula "${formula.text}" uses no variable. ${known}`);
  return formulaFault(
    formula.text,
    used.at,
    `There is no variable "${used.name}",`,
    `${didYouMean(used.name, variableNames)} ${known}`.trim(),
  );
}

/** A formula over a dataset's variables. `builtIn` has further names, which the dataset's own come before. */
export async function openFormula(
  catalog: Catalog,
  id: string,
  text: string,
  choice: VariableChoice = {},
  builtIn: ReadonlyMap<string, Variable> = new Map(),
): Promise<DerivedVariable> {
  const [{ parseFormula }, { formulaVariable }] = await Promise.all([
    import('../../formula/parse.ts'),
    import('./formula.ts'),
  ]);
  const formula = parseFormula(text);
  if (formula.variables.length === 0) throw await unknownNameFault(catalog, id, formula, 0);
  const inputs = await mapLimited(formula.variables, 8, async ({ name }, index) => {
    try {
      return prepared(await catalog.variable(id, name), choice);
    } catch (error) {
      if (!isFault(error, 'not-found')) throw error;
      const known = builtIn.get(name);
      if (known) return known;
      throw await unknownNameFault(catalog, id, formula, index);
    }
  });
  return formulaVariable(formula, inputs);
}

/** What a request asks to read: its variables and then its formulas, as increments and in its units if it says so. */
export async function openDerived(
  catalog: Catalog,
  id: string,
  choice: VariableChoice,
): Promise<DerivedVariable[]> {
  const formulas = new Set(listOf(choice.expression));
  if (formulas.size > MOST_FORMULAS)
    throw new Fault('too-large', `A request takes up to ${MOST_FORMULAS} formulas.`);
  const named = formulas.size === 0 || listOf(choice.variable).length > 0;
  const stored = named ? await openVariables(catalog, id, choice.variable) : [];
  const variables = stored.map((variable) => prepared(variable, choice));
  for (const text of formulas) variables.push(await openFormula(catalog, id, text, choice));
  const { units } = choice;
  return units === undefined ? variables : variables.map((variable) => convertedVariable(variable, units));
}
