import type { Dimension, Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { Fault, isFault, listNames } from '../../errors.ts';
import { crsCode } from '../../grid/crs.ts';
import { runQuery } from '../../series/cells/query.ts';
import {
  alignLists,
  lengthOf,
  sameValues,
  type Timeline,
  timelineOf,
} from '../../series/periods/timeline.ts';
import { coverageOfCells, gridKeyOf } from '../../series/places/places.ts';
import { checkLimit, REQUEST_LIMITS } from '../../series/request/limits.ts';
import { combinations } from '../../series/request/select.ts';
import { type Layout, layoutOf } from './domain.ts';
import { boxOf, chosenValues, type EdrParameters, endsOf, levelTest } from './parameters.ts';
import type { QueryType } from './routes.ts';
import { type Finding, type Sites, sameSites, siteFinder } from './sites.ts';
import { CRS84, isLonLat, nativeCrsName, verticalOf } from './vocabulary.ts';

/** One coverage of an answer: variables that share their cells, times and levels. */
export interface Extract {
  type: QueryType;
  variables: Variable[];
  /** The name of the CRS that the sites are in. */
  crs: string;
  sites: Sites;
  layout: Layout;
  timeline: Timeline;
  vertical?: Dimension;
  /** One for each level; they agree in every other dimension. */
  layers: Coordinate[][];
}

const LIMITS = {
  ...REQUEST_LIMITS,
  series: 10_000,
  advice: 'Narrow it with datetime, z or parameter-name, ask for a smaller area, or run an export job.',
};

function alike(a: Variable, b: Variable): boolean {
  const facts = ({ time: { values: _, ...kind }, dimensions, gridSpec }: Variable): string =>
    JSON.stringify([kind, dimensions, gridSpec.kind, gridSpec.crs, gridSpec.width]);
  return facts(a) === facts(b) && sameValues(a.time.values, b.time.values);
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

/** Nothing where no step is in the interval. A variable with no time matches any. */
function timesOf(variable: Variable, datetime: string | undefined): Timeline | undefined {
  const timeless = variable.time.kind !== 'dates' && variable.time.values.length === 1;
  try {
    return timelineOf([variable], ...endsOf(timeless ? undefined : datetime));
  } catch (error) {
    if (isFault(error, 'outside')) return undefined;
    throw error;
  }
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

/** What a query selects, checked against the limits, with no data read. Empty where it selects nothing. */
export async function planExtracts(
  type: QueryType,
  variables: readonly Variable[],
  parameters: EdrParameters,
  signal: AbortSignal,
): Promise<Extract[]> {
  const find = siteFinder(type, parameters);
  const levels =
    parameters.get('z') ?? (type === 'cube' ? boxOf(parameters.get('bbox') as string).levels : undefined);
  // It is ignored where there are no levels, but must still be well-formed.
  if (levels !== undefined) levelTest(levels, 'z');
  const extracts: Extract[] = [];
  let values = 0;
  const groups = await grouped(variables, find, { crs: parameters.get('crs'), signal });
  for (const { variables: group, sites } of groups) {
    const [{ dimensions, gridSpec }] = group;
    const grid = await group[0].grid();
    const crs = requestCrs(parameters.get('crs'), grid.crs);
    const timeline = timesOf(group[0], parameters.get('datetime'));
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
      sites,
      layout,
      timeline,
      vertical,
    };
    for (const layers of sets) extracts.push({ ...shared, layers });
  }
  return extracts;
}

/** A variable's values by step, level and slot of the layout; NaN where missing or outside the shape. */
export async function readExtract(
  { sites: { cells }, layout, timeline, layers }: Extract,
  variable: Variable,
  signal: AbortSignal,
): Promise<Float64Array> {
  const [track] = timeline.tracks;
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
  const { values } = alignLists(lists as NonNullable<typeof lists>, track);
  // The lists are in the order of the cells' numbers.
  const slots = Int32Array.from(
    [...cells.keys()].sort((a, b) => cells[a] - cells[b]),
    layout.slotOf,
  );
  const slices = values.length / cells.length;
  const laidOut = new Float64Array(slices * layout.size).fill(Number.NaN);
  for (let slice = 0, at = 0; slice < slices; slice++) {
    for (const slot of slots) laidOut[slice * layout.size + slot] = values[at++];
  }
  return laidOut;
}
