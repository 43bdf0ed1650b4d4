import type { Catalog } from '../catalog/catalog.ts';
import type { Variable } from '../catalog/dataset.ts';
import { Fault, isFault } from '../errors.ts';
import { quotedName } from '../formula/tree.ts';
import { listOf } from '../lists.ts';
import { reducerNamed } from '../time/reducers/reducers.ts';
import type { DerivedVariable } from './derived/derived.ts';
import { openDerived, openFormula, type VariableChoice } from './derived/open.ts';
import { choiceFor } from './periods/reduction.ts';
import { type SeriesParameters, selectOf } from './request/parameters.ts';

/** One variable or formula of a request. */
export interface Subject {
  /** As each of the request's reducers needs it. With no period there is one. */
  variables: DerivedVariable[];
  weights?: DerivedVariable;
}

/** A request with its variables opened. */
export interface Question {
  dataset: string;
  parameters: SeriesParameters;
  /** Empty where there is no period. */
  reducers: string[];
  subjects: Subject[];
}

const MOST_REDUCERS = 120;

function reducersOf({ period, reducer }: SeriesParameters): string[] {
  const texts = listOf(reducer)
    .join(',')
    .split(',', MOST_REDUCERS + 1);
  if (texts.length > MOST_REDUCERS)
    throw new Fault('too-large', `A request takes up to ${MOST_REDUCERS} reducers.`);
  const names = [...new Set(texts.map((name) => name.trim().toLowerCase()).filter(Boolean))];
  for (const name of names) reducerNamed(name);
  if (period) return names.length > 0 ? names : ['mean'];
  if (names.length === 0) return [];
  throw new Fault(
    'bad-request',
    'reducer has no effect without period. For one value of all steps, use period=all.',
  );
}

async function openWeights(
  catalog: Catalog,
  id: string,
  text: string,
  weighted: Variable,
  choice: VariableChoice,
): Promise<DerivedVariable> {
  const [{ areaVariable }, { checkSameGrid }] = await Promise.all([
    import('./cells/area.ts'),
    import('./derived/formula.ts'),
  ]);
  // A plain name needs no backticks, whatever characters it has.
  const isName = await catalog.variable(id, text).then(
    () => true,
    (error) => (isFault(error, 'not-found', 'bad-request') ? false : Promise.reject(error)),
  );
  const builtIn = new Map([['area', areaVariable(weighted)]]);
  const weights = await openFormula(catalog, id, isName ? quotedName(text) : text, choice, builtIn);
  await checkSameGrid([weighted, weights]);
  return weights;
}

/** Opens the variables, formulas and weights that a request names. It reads no values. */
export async function openQuestion(
  catalog: Catalog,
  dataset: string,
  parameters: SeriesParameters,
): Promise<Question> {
  const { variable, expression, increments, units, points = [] } = parameters;
  const reducers = reducersOf(parameters);
  const selected = [selectOf(parameters), ...points.map(({ select = {} }) => select)].flatMap(Object.keys);
  const asked: VariableChoice = { variable, expression, increments, units, selected };
  const opened = new Map<string, DerivedVariable[]>();
  const byReducer: DerivedVariable[][] = [];
  for (const choice of reducers.length > 0 ? reducers.map((name) => choiceFor(name, asked)) : [asked]) {
    const key = `${choice.increments} ${choice.units}`;
    byReducer.push(opened.get(key) ?? (await openDerived(catalog, dataset, choice)));
    opened.set(key, byReducer[byReducer.length - 1]);
  }
  const subjects: Subject[] = [];
  for (const [index, first] of byReducer[0].entries()) {
    const weights =
      parameters.weights && (await openWeights(catalog, dataset, parameters.weights, first, asked));
    subjects.push({
      variables: byReducer.map((variables) => variables[index]),
      weights: weights || undefined,
    });
  }
  return { dataset, parameters, reducers, subjects };
}

/** Every variable that answering may read. Each has a `version` of its own. */
export function variablesRead({ subjects }: Question): Variable[] {
  const variables = subjects.flatMap(({ variables, weights }) => [
    ...variables,
    ...(weights ? [weights] : []),
  ]);
  return variables.flatMap((variable) => [variable, ...(variable.linear ? [variable.linear.base] : [])]);
}
