import { suspectedFillWarning } from '../../lib/cube/suspected-fills.ts';
import type { Box } from '../../lib/grid/grid.ts';
import type { FileGroup } from '../../lib/ingest/grouping/file-group.ts';
import { shownCoordinate } from '../../lib/series/request/select.ts';
import type { Source, SourceVariable } from '../../lib/source/source.ts';
import { compareValues, timeLabel } from '../../lib/time/axis.ts';
import type { Warning } from '../../lib/warnings.ts';
import { sizeOf } from '../ingest.ts';
import { gridOf, pointIn, type Sample, sampleOf } from './sample.ts';

type Coordinate = number | string;

/** What is learnt of a variable from the first file that has it. */
export interface Findings {
  longName?: string;
  dataType: string;
  grid: { description: string; crs?: string; extent?: Box };
  /** What a step's number stands for, such as a mean, where that is no instant. */
  method?: string;
  /** For a list of cells with no map, which `select` picks from. */
  elements?: { name: string; units?: string; values: readonly Coordinate[] };
  /** The flags that name a place where it has a value. */
  place: string[];
  hasValues: boolean;
  warnings: Warning[];
}

export interface VariableInfo extends Pick<Findings, 'longName' | 'dataType' | 'grid' | 'method'> {
  name: string;
  units?: string;
  time: { kind: string; calendar?: string; start: Coordinate; end: Coordinate; steps: number };
  dimensions: { name: string; units?: string; values: Coordinate[] }[];
}

/** Reading a step of each of hundreds of variables would make a first look slow. */
const MOST_VARIABLES_SAMPLED = 12;

async function findingsOf(variable: SourceVariable, samples: boolean): Promise<Findings> {
  const { name, longName, dataType, intervals, warnings = [] } = variable;
  const grid = await gridOf(variable);
  const { native, geographic } = await grid.extent();
  const { cell, suspectedFills }: Sample = samples ? await sampleOf(variable) : { suspectedFills: [] };
  const elements = grid.elementDimension;
  const point = cell === undefined || elements ? undefined : await pointIn(grid, cell);
  let place = ['--bbox', 'all'];
  if (elements) place = ['--select', `${elements.name}:${elements.values[cell ?? 0]}`];
  else if (point) place = ['--point', point.join(','), ...(grid.crs ? [] : ['--crs', 'native'])];
  return {
    ...{ longName, dataType, elements, place },
    grid: { description: sizeOf(variable.grid.spec), crs: grid.crs, extent: geographic ?? native },
    method: intervals?.methods.findLast((method) => method !== 'instant' && method !== 'unstated'),
    hasValues: cell !== undefined,
    warnings: [
      ...warnings,
      ...(suspectedFills.length > 0 ? [suspectedFillWarning(name, suspectedFills)] : []),
    ],
  };
}

/** Adds to `known` the variables of a source that it lacks. The longest series are sampled first. */
export async function examine(source: Source, known: Map<string, Findings>): Promise<void> {
  for (const variable of source.variables.toSorted((a, b) => b.time.values.length - a.time.values.length))
    if (!known.has(variable.name))
      known.set(variable.name, await findingsOf(variable, known.size < MOST_VARIABLES_SAMPLED));
}

function sortedOnce(values: readonly Coordinate[]): Coordinate[] {
  return [...new Set(values)].sort(compareValues);
}

/** Each variable as it would be with the group's files ingested together. */
export function variablesOf({ files }: FileGroup, findings: ReadonlyMap<string, Findings>): VariableInfo[] {
  const all = files.flatMap(({ variables }) => variables);
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const parts = all.filter((variable) => variable.name === name);
    const [{ units, time, dimensions }] = parts;
    const { longName, dataType, grid, method, elements } = findings.get(name) as Findings;
    const times = sortedOnce(parts.flatMap((part) => part.times()));
    const valuesOf = (dimension: string): Coordinate[] =>
      sortedOnce(
        parts.flatMap((part) => part.dimensions.find((one) => one.name === dimension)?.values ?? []),
      );
    return {
      ...{ name, units, longName, dataType, grid, method },
      time: {
        kind: time.kind,
        calendar: time.kind === 'dates' ? time.calendar : undefined,
        start: timeLabel(time, times[0]),
        end: timeLabel(time, times[times.length - 1]),
        steps: times.length,
      },
      dimensions: [
        ...dimensions.map((one) => ({
          name: one.name,
          units: one.units,
          values: valuesOf(one.name).map(shownCoordinate),
        })),
        ...(elements ? [{ ...elements, values: [...elements.values] }] : []),
      ],
    };
  });
}

/** The words after the files in a `series` command that works: a variable with a long series, and a place in it. */
export function questionFor(
  { files }: FileGroup,
  variables: readonly VariableInfo[],
  findings: ReadonlyMap<string, Findings>,
): string[] {
  const merit = ({ name, time, units = '1' }: VariableInfo): number => {
    const { hasValues, place } = findings.get(name) as Findings;
    const virtues = [hasValues, time.steps > 1, place[0] === '--point', units !== '1'];
    return virtues.reduce((sum, virtue) => 2 * sum + Number(virtue), 0);
  };
  const { name, dimensions } = variables.reduce((best, other) => (merit(other) > merit(best) ? other : best));
  // The sample came from the first layer in the file's own order.
  const sampled = files.flatMap((file) => file.variables).find((variable) => variable.name === name);
  const selects = (sampled?.dimensions ?? [])
    .filter((one) => dimensions.some((other) => other.name === one.name && other.values.length > 1))
    .flatMap((one) => ['--select', `${one.name}:${shownCoordinate(one.values[0])}`]);
  return [name, ...(findings.get(name) as Findings).place, ...selects];
}
