import type { Dimension, Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { mapLimited } from '../../concurrency.ts';
import { suspectedFillWarning } from '../../cube/suspected-fills.ts';
import { Fault, listNames } from '../../errors.ts';
import { crsCode, resolveCrs } from '../../grid/crs.ts';
import { runQuery } from '../../series/cells/query.ts';
import { alignLists, lengthOf, sameValues } from '../../series/periods/timeline.ts';
import { coverageOfCells, gridKeyOf } from '../../series/places/places.ts';
import { checkLimit, REQUEST_LIMITS } from '../../series/request/limits.ts';
import { combinations } from '../../series/request/select.ts';
import type { Warning } from '../../warnings.ts';
import { type Layout, layoutOf } from './domain.ts';
import { byHeight } from './heights.ts';
import { boxOf, chosenValues, type EdrParameters, levelTest } from './parameters.ts';
import type { QueryType } from './query-types.ts';
import { type Finding, type Sites, sameSites, siteFinder } from './sites.ts';
import { type SelectedTimes, selectTimes } from './times.ts';
import { CRS84, isLonLat, nativeCrsName, verticalOf } from './vocabulary.ts';

/** One coverage of an answer: variables that share their cells, times and levels. */
export interface Extract {
  type: QueryType;
  variables: Variable[];
  /** The name of the CRS that the sites are in. */
  crs: string;
  /** Whether that is a registered geographic CRS other than CRS84, and so has latitude as its first axis. */
  latitudeFirst: boolean;
  sites: Sites;
  layout: Layout;
  timeline: SelectedTimes;
  vertical?: Dimension;
  /** One for each level; they agree in every other dimension. */
  layers: Coordinate[][];
}

/** What the writer of an answer is given besides its extracts. */
export interface Answering {
  /** The collection's address. */
  href: string;
  signal: AbortSignal;
  /** Grows as the values are read. */
  warnings: Warning[];
}

const LIMITS = {
  ...REQUEST_LIMITS,
  series: 10_000,
  advice: 'Narrow it with datetime, z or parameter-name, ask for a smaller area, or run an export job.',
};

function alike(a: Variable, b: Variable): boolean {
  const facts = ({ time: { values: _, ...kind }, dimensions, gridSpec }: Variable): string =>
    JSON.stringify([kind, dimensions, gridSpec.kind, gridSpec.crs, gridSpec.width]);
  const times = ({ time, intervals }: Variable) => [
    time.values,
    intervals?.starts ?? [],
    intervals?.ends ?? [],
  ];
  return facts(a) === facts(b) && times(a).every((values, at) => sameValues(values, times(b)[at]));
}

interface Group {
  variables: Variable[];
  sites: Sites;
}

/** By the cells that were found, since a spec cannot say that two meshes or curvilinear grids are the same. */
async function grouped(
  variables: readonly Variable[],
  find: (finding: Finding) => Promise<Sites>,
  { crs, signal }: { crs: string | undefined; signal: AbortSignal },
): Promise<Group[]> {
  const groups: Group[] = [];
  const sitesOnGrid = new Map<string, Sites>();
  let cells = 0;
  for (const variable of variables) {
    const [grid, key] = [await variable.grid(), gridKeyOf(variable)];
    const found = sitesOnGrid.get(key) ?? (await find({ grid, crs: requestCrs(crs, grid.crs), signal }));
    const sites = groups.find((group) => sameSites(group.sites, found))?.sites ?? found;
    sitesOnGrid.set(key, sites);
    cells += sites.cells.length;
    checkLimit(LIMITS, 'valuesListed', cells);
    const group = groups.find((one) => one.sites === sites && alike(one.variables[0], variable));
    if (group) group.variables.push(variable);
    else groups.push({ variables: [variable], sites });
  }
  return groups;
}

function requestCrs(asked: string | undefined, gridCrs: string | undefined): undefined | 'native' {
  if (asked === undefined || isLonLat(asked) || (asked === 'native' && isLonLat(gridCrs))) return undefined;
  if (asked === 'native' || (gridCrs !== undefined && crsCode(asked) === gridCrs)) return 'native';
  throw new Fault(
    'bad-request',
    `crs must be one of: ${listNames(new Set([CRS84, nativeCrsName(gridCrs)]))}.`,
  );
}

/** A CRS that cannot be computed is a projection that we do not know. */
async function isGeographicCode(crs: string | undefined): Promise<boolean> {
  if (crs === undefined || !crsCode(crs)) return false;
  return (await resolveCrs(crs).catch(() => undefined))?.angular ?? false;
}

/** The layers of each coverage. Levels share one where its domain can have a z axis. */
function layerSets(
  dimensions: readonly Dimension[],
  chosen: Coordinate[][],
  stacked: Dimension | undefined,
): Coordinate[][][] {
  const choices = chosen.map((values, index) =>
    dimensions[index] === stacked ? [values] : values.map((value) => [value]),
  );
  return combinations(choices)
    .map(combinations)
    .filter((layers) => layers.length > 0);
}

function valuesIn({ layout, timeline, layers, variables }: Extract): number {
  return layout.size * lengthOf(timeline.range) * layers.length * variables.length;
}

/** Adds to `extracts`, so that the limits hold for all heights together. */
async function addExtracts(
  extracts: Extract[],
  type: QueryType,
  variables: readonly Variable[],
  parameters: EdrParameters,
  signal: AbortSignal,
): Promise<void> {
  const find = siteFinder(type, parameters);
  const levels =
    parameters.get('z') ?? (type === 'cube' ? boxOf(parameters.get('bbox') as string).levels : undefined);
  // It is ignored where there are no levels, but must still be well-formed.
  if (levels !== undefined) levelTest(levels, 'z');
  let values = extracts.reduce((sum, extract) => sum + valuesIn(extract), 0);
  const groups = await grouped(variables, find, { crs: parameters.get('crs'), signal });
  for (const { variables: group, sites } of groups) {
    const [{ dimensions, gridSpec }] = group;
    const grid = await group[0].grid();
    const crs = requestCrs(parameters.get('crs'), grid.crs);
    const timeline = selectTimes(group[0], parameters.get('datetime'));
    const vertical = verticalOf(dimensions);
    const chosen = dimensions.map((one) =>
      chosenValues(one, (one === vertical ? levels : undefined) ?? parameters.get(one.name)),
    );
    if (!timeline || sites.cells.length === 0) continue;
    const layout = layoutOf(type, sites, gridSpec);
    const sets = layerSets(dimensions, chosen, layout.axes && vertical);
    values += layout.size * lengthOf(timeline.range) * sets.flat().length * group.length;
    checkLimit(LIMITS, 'valuesListed', values);
    checkLimit(LIMITS, 'series', extracts.length + sets.length);
    const shared = {
      type,
      variables: group,
      crs: crs ? nativeCrsName(grid.crs) : CRS84,
      latitudeFirst: crs !== undefined && (await isGeographicCode(grid.crs)),
      sites,
      layout,
      timeline,
      vertical,
    };
    for (const layers of sets) extracts.push({ ...shared, layers });
  }
}

/** What a query selects, checked against the limits, with no data read. Empty where it selects nothing. */
export async function planExtracts(
  type: QueryType,
  variables: readonly Variable[],
  parameters: EdrParameters,
  signal: AbortSignal,
): Promise<Extract[]> {
  const extracts: Extract[] = [];
  const hasLevels = variables.some(({ dimensions }) => verticalOf(dimensions));
  for (const query of hasLevels ? byHeight(type, parameters) : [parameters])
    await addExtracts(extracts, type, variables, query, signal);
  return extracts;
}

/**
 * A variable's values by step, level and slot of the layout; NaN where missing or outside the shape. It adds to
 * `warnings` what the values give cause for.
 */
export async function readExtract(
  { sites: { cells }, layout, timeline, layers }: Extract,
  variable: Variable,
  { signal, warnings }: Answering,
): Promise<Float64Array> {
  const stretches = await mapLimited(timeline.tracks, 8, async (track) => {
    const [{ lists }] = await runQuery({
      variable,
      places: [{ coverage: coverageOfCells(cells) }],
      layers,
      steps: track.steps,
      cells: 'center',
      statistics: ['values'],
      keepMissing: true,
      signal,
    });
    return alignLists(lists as NonNullable<typeof lists>, track).values;
  });
  const fills = variable.traits?.suspectedFills?.filter((fill) =>
    stretches.some((values) => values.includes(fill)),
  );
  if (fills?.length) warnings.push(suspectedFillWarning(variable.name, fills));
  // The lists are in the order of the cells' numbers.
  const slots = Int32Array.from(
    [...cells.keys()].sort((a, b) => cells[a] - cells[b]),
    layout.slotOf,
  );
  const laidOut = new Float64Array(lengthOf(timeline.range) * layers.length * layout.size).fill(Number.NaN);
  let slice = 0;
  for (const values of stretches) {
    for (let at = 0; at < values.length; slice++)
      for (const slot of slots) laidOut[slice * layout.size + slot] = values[at++];
  }
  return laidOut;
}
