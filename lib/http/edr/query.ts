import type { Catalog } from '../../catalog/catalog.ts';
import type { Variable } from '../../catalog/dataset.ts';
import { Fault, isFault } from '../../errors.ts';
import { CSV_TYPE } from '../../series/output/csv-text.ts';
import { openVariables } from '../../series/plan.ts';
import type { Services } from '../../services.ts';
import { clientHas, etagOfQuery, notModified } from '../etag.ts';
import { collected } from '../large-answers.ts';
import { preference, prefersCsv } from '../negotiation.ts';
import type { HttpRequest, HttpResponse } from '../route.ts';
import { mappedVariables } from './collection.ts';
import { coverageJsonPieces } from './coverage-json.ts';
import { csvPieces } from './csv.ts';
import { planExtracts } from './extracts.ts';
import { noMapFault } from './metadata.ts';
import { checkNames, parametersOf } from './parameters.ts';
import type { QueryType } from './routes.ts';
import { COVERAGE_TYPES } from './vocabulary.ts';

const JSON_TYPES = [...COVERAGE_TYPES, 'application/json'];

function typeOf(format: string | undefined, accept: string | undefined): string {
  // A `+` that was not escaped arrives as a space.
  const name = format?.toLowerCase().replaceAll(' ', '+');
  if (name === undefined ? prefersCsv(accept, ...COVERAGE_TYPES) : name === 'csv' || name === 'text/csv')
    return CSV_TYPE;
  if (name === 'json') return 'application/json';
  if (name !== undefined && JSON_TYPES.includes(name)) return name;
  if (name !== undefined && name !== 'coveragejson' && name !== 'covjson') {
    throw new Fault('bad-request', 'f must be one of: CoverageJSON, CSV.');
  }
  return JSON_TYPES.reduce((best, type) =>
    preference(accept, type) > preference(accept, best) ? type : best,
  );
}

async function variablesOf(catalog: Catalog, id: string, names: string | undefined): Promise<Variable[]> {
  if (names === undefined) {
    const mapped = await mappedVariables(await catalog.dataset(id));
    if (mapped.length === 0) throw noMapFault(id);
    return mapped.map(({ variable }) => variable);
  }
  try {
    return await openVariables(catalog, id, names);
  } catch (error) {
    // Only an unknown collection is a 404.
    if (isFault(error, 'not-found') && (await catalog.find(id)))
      throw new Fault('bad-request', error.message);
    throw error;
  }
}

export async function answerQuery(
  type: QueryType,
  request: HttpRequest,
  { catalog, stores }: Services,
): Promise<HttpResponse> {
  const parameters = parametersOf(type, request);
  const contentType = typeOf(parameters.get('f'), request.headers.accept);
  const variables = await variablesOf(catalog, request.params.id, parameters.get('parameter-name'));
  checkNames(
    type,
    parameters,
    variables.flatMap(({ dimensions }) => dimensions),
  );
  const headers: Record<string, string> = { 'content-type': contentType };
  if (request.method !== 'POST') {
    headers.etag = etagOfQuery(request, [contentType, ...variables.map(({ version }) => version)]);
    if (clientHas(request, headers.etag)) return notModified(headers);
  }
  const extracts = await planExtracts(type, variables, parameters, request.signal);
  if (extracts.length === 0) return { status: 204, headers: {}, body: '' };
  const pieces = contentType === CSV_TYPE ? csvPieces : coverageJsonPieces;
  return collected(pieces(extracts, request.signal), headers, stores.own, request.largestAnswer);
}
