import type { Variable } from '../../catalog/dataset.ts';
import { numberPieces } from '../../series/output/json.ts';
import { timeLabels } from '../../series/output/time-text.ts';
import { pacer } from '../../series/pace.ts';
import { formatInstant } from '../../time/iso.ts';
import { distinctWarnings } from '../../warnings.ts';
import { type Answering, type Extract, readExtract } from './extracts.ts';
import { boundsOf } from './times.ts';
import { CRS84, calendarName, parameterOf } from './vocabulary.ts';

interface Axis {
  dataType?: 'tuple';
  coordinates?: string[];
  values: readonly unknown[];
  /** The start and end of each value in turn. */
  bounds?: string[];
}

const inEnglish = (en: string): object => ({ en });

function levelsOf({ variables: [{ dimensions }], vertical, layers }: Extract): unknown[] | undefined {
  return vertical && layers.map((layer) => layer[dimensions.indexOf(vertical)]);
}

/** In the order of the ranges' values, the last running fastest. */
function axesOf(extract: Extract): Record<string, Axis> {
  const { timeline, layout, sites } = extract;
  const axes: Record<string, Axis> = {};
  const [times, levels] = [timeLabels(timeline), levelsOf(extract)];
  const { axis } = timeline;
  if (axis.kind === 'dates') {
    const bounds = boundsOf(extract.variables[0], timeline)?.map((end) => formatInstant(axis.calendar, end));
    axes.t = { values: times, bounds };
  } else if (extract.variables[0].time.values.length > 1) axes.step = { values: times };
  if (!layout.axes) {
    const values = levels ? sites.centers.map((center) => [...center, levels[0]]) : sites.centers;
    return {
      ...axes,
      composite: { dataType: 'tuple', coordinates: levels ? ['x', 'y', 'z'] : ['x', 'y'], values },
    };
  }
  if (levels) axes.z = { values: levels };
  return { ...axes, y: { values: layout.axes.y }, x: { values: layout.axes.x } };
}

/** None of the common types has an axis of undated steps. */
function domainTypeOf(
  { type }: Extract,
  { step, composite, t, z }: Record<string, Axis>,
): string | undefined {
  if (step) return undefined;
  if (composite) return t ? 'MultiPointSeries' : 'MultiPoint';
  if (type !== 'position') return 'Grid';
  if (!z || z.values.length === 1) return t ? 'PointSeries' : 'Point';
  return t && t.values.length > 1 ? 'Grid' : 'VerticalProfile';
}

function referencingOf({ crs, latitudeFirst, vertical, timeline: { axis, range } }: Extract): object[] {
  const place = {
    type: crs === CRS84 || latitudeFirst ? 'GeographicCRS' : 'ProjectedCRS',
    id: crs === 'native' ? undefined : crs,
  };
  const referencing: object[] = [{ coordinates: latitudeFirst ? ['y', 'x'] : ['x', 'y'], system: place }];
  if (vertical) {
    const csAxes = [
      { name: inEnglish(vertical.name), unit: vertical.units ? { symbol: vertical.units } : undefined },
    ];
    referencing.push({ coordinates: ['z'], system: { type: 'VerticalCRS', cs: { csAxes } } });
  }
  if (axis.kind === 'dates') {
    referencing.push({
      coordinates: ['t'],
      system: { type: 'TemporalRS', calendar: calendarName(axis.calendar, Number(axis.values[range.start])) },
    });
  }
  return referencing;
}

function parametersOf(variables: readonly Variable[], href: string): object {
  return Object.fromEntries(
    variables.map((variable) => [variable.name, parameterOf(variable, href, inEnglish)]),
  );
}

function opened(value: object): string {
  return JSON.stringify(value).slice(0, -1);
}

/** A coverage without its closing brace. */
async function* coveragePieces(extract: Extract, answering: Answering): AsyncGenerator<string> {
  const { variables, layers, vertical } = extract;
  const axes = axesOf(extract);
  const domain = {
    type: 'Domain',
    domainType: domainTypeOf(extract, axes),
    axes,
    referencing: referencingOf(extract),
  };
  const others = variables[0].dimensions.flatMap((one, index) =>
    one === vertical ? [] : [[one.name, layers[0][index]]],
  );
  const select = others.length > 0 ? Object.fromEntries(others) : undefined;
  yield `${opened({ type: 'Coverage', 'rasterdrill:select': select, domain, parameters: parametersOf(variables, answering.href) })},"ranges":{`;
  // A point's range leaves out the axes that have one value, as clients expect of a series.
  const varying = Object.keys(axes).filter((name) => domain.domainType !== 'PointSeries' || name === 't');
  const array = {
    type: 'NdArray',
    dataType: 'float',
    axisNames: varying,
    shape: varying.map((name) => axes[name].values.length),
  };
  const pause = pacer(answering.signal);
  for (const [index, variable] of variables.entries()) {
    const values = await readExtract(extract, variable, answering);
    yield `${index > 0 ? ',' : ''}${JSON.stringify(variable.name)}:${opened(array)},"values":`;
    for (const piece of numberPieces(values, variable.singlePrecision)) {
      yield piece;
      await pause();
    }
    yield '}';
  }
  yield '}';
}

/** One coverage, or a collection where the variables or the other dimensions need several. */
export async function* coverageJsonPieces(
  extracts: readonly Extract[],
  answering: Answering,
): AsyncGenerator<string> {
  if (extracts.length === 1) yield* coveragePieces(extracts[0], answering);
  else {
    const variables = [...new Set(extracts.flatMap((extract) => extract.variables))];
    yield `${opened({ type: 'CoverageCollection', parameters: parametersOf(variables, answering.href) })},"coverages":[`;
    for (const [index, extract] of extracts.entries()) {
      yield* coveragePieces(extract, answering);
      yield index < extracts.length - 1 ? '},' : '}]';
    }
  }
  // Last, since some are known only once the values have been read.
  const warnings = distinctWarnings(answering.warnings);
  yield warnings.length > 0 ? `,"warnings":${JSON.stringify(warnings)}}` : '}';
}
