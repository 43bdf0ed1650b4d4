import type { Dataset, Dimension, Variable } from '../../catalog/dataset.ts';
import { mapLimited } from '../../concurrency.ts';
import { isFault } from '../../errors.ts';
import type { Box } from '../../grid/grid.ts';
import { timeLabels } from '../../series/output/time-text.ts';
import { timeExtent } from '../../series/periods/steps.ts';
import { timelineOf } from '../../series/periods/timeline.ts';
import { compareValues } from '../../time/axis.ts';
import { QUERY_TYPES } from './query-types.ts';
import {
  COVERAGE_TYPES,
  CRS84,
  calendarName,
  collectionUrl,
  METRES_IN,
  nativeCrsName,
  parameterOf,
  verticalOf,
} from './vocabulary.ts';

export interface Mapped {
  variable: Variable;
  crs: string | undefined;
  native?: Box;
  geographic?: Box;
}

const OUTPUT_FORMATS = ['CoverageJSON', 'CSV'];
const MOST_TIMES_LISTED = 5000;
const GREGORIAN = 'http://www.opengis.net/def/uom/ISO-8601/0/Gregorian';
const CRS84_WKT =
  'GEOGCS["WGS 84 (CRS84)",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AXIS["Longitude",EAST],AXIS["Latitude",NORTH]]';

/** The variables that lie on a map. One that cannot be opened is left out, unless none can. */
export async function mappedVariables(dataset: Dataset): Promise<Mapped[]> {
  const failures: unknown[] = [];
  const found = await mapLimited(dataset.variableNames, 16, async (name): Promise<Mapped[]> => {
    try {
      const variable = await dataset.variable(name);
      const grid = await variable.grid();
      return grid.elementDimension ? [] : [{ variable, crs: grid.crs, ...(await grid.extent()) }];
    } catch (error) {
      if (!isFault(error, 'not-ready', 'bad-file')) throw error;
      failures.push(error);
      return [];
    }
  });
  if (failures.length > 0 && found.flat().length === 0) throw failures[0];
  return found.flat();
}

/** Longitudes from -180 to 180, with west > east across the antimeridian. */
export function inCrs84([west, south, east, north]: Box): Box {
  const [bottom, top] = [Math.max(south, -90), Math.min(north, 90)];
  if (east - west >= 360 - 1e-6) return [-180, bottom, 180, top];
  return [
    west - 360 * Math.floor((west + 180) / 360),
    bottom,
    east - 360 * Math.ceil((east - 180) / 360),
    top,
  ];
}

function spatialExtent(mapped: readonly Mapped[]): object {
  const geographic = mapped.flatMap(({ geographic }) => (geographic ? [inCrs84(geographic)] : []));
  const boxes = geographic.length > 0 ? geographic : mapped.flatMap(({ native }) => (native ? [native] : []));
  const side = (index: number, pick: (...sides: number[]) => number): number =>
    pick(...boxes.map((box) => box[index]));
  const mixed = boxes.some(([west, , east]) => west > east) && new Set(boxes.map(String)).size > 1;
  const [west, east] = mixed ? [-180, 180] : [side(0, Math.min), side(2, Math.max)];
  return {
    bbox: [[west, side(1, Math.min), east, side(3, Math.max)]],
    crs: geographic.length > 0 ? CRS84 : 'native',
  };
}

function temporalExtent(variables: readonly Variable[], listTimes: boolean): object | undefined {
  const first = variables.map(({ time }) => time).find((time) => time.kind === 'dates');
  if (!first) return undefined;
  const timeline = timelineOf(
    variables.filter(({ time }) => time.kind === 'dates' && time.calendar === first.calendar),
  );
  const { start, end } = timeExtent(timeline.axis);
  const calendar = calendarName(first.calendar, Number(timeline.axis.values[0]));
  return {
    interval: [[start, end]],
    values:
      listTimes && timeline.axis.values.length <= MOST_TIMES_LISTED
        ? timeLabels(timeline)
        : [`${start}/${end}`],
    trs: calendar === 'Gregorian' ? GREGORIAN : calendar,
  };
}

function dimensionExtent(dimensions: readonly Dimension[]): { interval: string[][]; values: string[] } {
  const values = [...new Set(dimensions.flatMap((dimension) => dimension.values))]
    .sort(compareValues)
    .map(String);
  return { interval: [[values[0], values[values.length - 1]]], values };
}

function otherExtents(variables: readonly Variable[]): object {
  const vertical = variables.flatMap(({ dimensions }) => verticalOf(dimensions) ?? []);
  const others = variables
    .flatMap(({ dimensions }) => dimensions)
    .filter((dimension) => !vertical.includes(dimension));
  const custom = [...new Set(others.map(({ name }) => name))].map((id) => {
    const named = others.filter(({ name }) => name === id);
    return { id, ...dimensionExtent(named), reference: named[0].units ?? id };
  });
  const [level] = vertical;
  return {
    vertical: level && {
      ...dimensionExtent(vertical),
      vrs: level.units ? `${level.name} in ${level.units}` : level.name,
    },
    custom: custom.length > 0 ? custom : undefined,
  };
}

export async function collectionOf(
  dataset: Dataset,
  mapped: readonly Mapped[],
  origin: string,
  listTimes: boolean,
): Promise<object> {
  const href = collectionUrl(origin, dataset.id);
  const variables = mapped.map(({ variable }) => variable);
  const wkts = new Map(mapped.some(({ geographic }) => geographic) ? [[CRS84, CRS84_WKT]] : []);
  for (const { crs } of mapped) {
    // The table of CRSs is large, and is loaded only for a grid that needs it.
    if (!wkts.has(nativeCrsName(crs)))
      wkts.set(nativeCrsName(crs), (await import('./crs-wkt.ts')).wktOf(crs));
  }
  const units = verticalOf(variables.flatMap(({ dimensions }) => dimensions))?.units;
  const queries = QUERY_TYPES.filter((type) => type !== 'radius' || wkts.has(CRS84)).map((type) => ({
    href: `${href}/${type}`,
    rel: 'data',
    type: COVERAGE_TYPES[0],
    title: `The ${type} query`,
    variables: {
      title: `The ${type} query`,
      description: `Cell values by ${type}`,
      query_type: type,
      output_formats: OUTPUT_FORMATS,
      default_output_format: OUTPUT_FORMATS[0],
      crs_details: [...wkts].map(([crs, wkt]) => ({ crs, wkt })),
      within_units: type === 'radius' ? [...METRES_IN.keys()] : undefined,
      height_units: type === 'cube' ? [units ?? '1'] : undefined,
    },
  }));
  return {
    id: dataset.id,
    title: dataset.title ?? dataset.id,
    description: variables.map(({ name, longName }) => longName ?? name).join(', '),
    links: [{ href, rel: 'self', type: 'application/json', title: 'This collection' }, ...queries],
    extent: {
      spatial: spatialExtent(mapped),
      temporal: temporalExtent(variables, listTimes),
      ...otherExtents(variables),
    },
    data_queries: Object.fromEntries(queries.map((link) => [link.variables.query_type, { link }])),
    crs: [...wkts.keys()],
    output_formats: OUTPUT_FORMATS,
    parameter_names: Object.fromEntries(
      variables.map((variable) => [variable.name, parameterOf(variable, href, String)]),
    ),
  };
}
