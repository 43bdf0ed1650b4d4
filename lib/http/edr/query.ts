import type { Catalog } from '../../catalog/catalog.ts';
import type { Variable } from '../../catalog/dataset.ts';
import { Fault, isFault } from '../../errors.ts';
import { openVariables } from '../../series/derived/open.ts';
import { CSV_TYPE } from '../../series/output/csv-text.ts';
import { warningHeaders } from '../../series/output/warning-headers.ts';
import type { Services } from '../../services.ts';
import type { Warning } from '../../warnings.ts';
import { clientHas, etagOfQuery, notModified } from '../etag.ts';
import { collected } from '../large-answers.ts';
import { preference, prefersCsv } from '../negotiation.ts';
import type { HttpRequest, HttpResponse } from '../route.ts';
import { mappedVariables } from './collection.ts';
import { coverageJsonPieces } from './coverage-json.ts';
import { csvPieces } from './csv.ts';
import { planExtracts } from './extracts.ts';
import { noMapFault } from './metadata.ts';
import { checkNames, type EdrParameters, parametersOf } from './parameters.ts';
import type { QueryType } from './query-types.ts';
import { COVERAGE_TYPES, collectionUrl } from './vocabulary.ts';

const JSON_TYPES = [...COVERAGE_TYPES, 'application/json'];

const NO_CRS: Warning = {
  code: 'no-crs',
  message: `The dataset names no CRS, so the query's coordinates were taken to be in the grid's own units, not in longitude and latitude. Give crs=native to say so, or set "crs" in its dataset.json.`,
};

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

async function variablesOf(catalog: Catalog, id: string, parameters: EdrParameters): Promise<Variable[]> {
  const [names, crs] = [parameters.get('parameter-name'), parameters.get('crs')];
  if (names === undefined) {
    const mapped = await mappedVariables(await catalog.dataset(id));
    if (mapped.length === 0) throw noMapFault(id);
    // One pair of coordinates cannot serve variables that are on the globe and others that are not.
    const onGlobe = crs === 'native' ? [] : mapped.filter(({ geographic }) => geographic);
    return (onGlobe.length > 0 ? onGlobe : mapped).map(({ variable }) => variable);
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
  const variables = await variablesOf(catalog, request.params.id, parameters);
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
  // The default is CRS84, unless the collection does not have it.
  const assumesNative =
    !parameters.has('crs') && variables.every(({ gridSpec }) => gridSpec.crs === undefined);
  const settled = assumesNative ? new Map(parameters).set('crs', 'native') : parameters;
  const { signal } = request;
  const extracts = await planExtracts(type, variables, settled, signal);
  const warnings = [
    ...(assumesNative ? [NO_CRS] : []),
    ...extracts.flatMap((extract) => extract.variables.flatMap((variable) => variable.warnings ?? [])),
  ];
  if (extracts.length === 0) return { status: 204, headers: warningHeaders(warnings), body: '' };
  const answering = { href: collectionUrl(request.origin, request.params.id), signal, warnings };
  async function* pieces(): AsyncGenerator<string> {
    yield* (contentType === CSV_TYPE ? csvPieces : coverageJsonPieces)(extracts, answering);
    Object.assign(headers, warningHeaders(warnings));
  }
  return collected(pieces(), headers, stores.own, request.largestAnswer);
}
