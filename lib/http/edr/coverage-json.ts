import type { Variable } from '../../catalog/dataset.ts';
import { numberPieces } from '../../series/output/json.ts';
import { timeLabels } from '../../series/output/time-text.ts';
import { pacer } from '../../series/pace.ts';
import { type Extract, readExtract } from './extracts.ts';
import { CRS84, calendarName, parameterOf } from './vocabulary.ts';

interface Axis {
  dataType?: 'tuple';
  coordinates?: string[];
  values: readonly unknown[];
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
  if (timeline.axis.kind === 'dates') axes.t = { values: times };
  else if (timeline.axis.values.length > 1) axes.step = { values: times };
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

function referencingOf({ crs, vertical, timeline: { axis } }: Extract): object[] {
  const place = {
    type: crs === CRS84 ? 'GeographicCRS' : 'ProjectedCRS',
    id: crs === 'native' ? undefined : crs,
  };
  const referencing: object[] = [{ coordinates: ['x', 'y'], system: place }];
  if (vertical) {
    const csAxes = [
      { name: inEnglish(vertical.name), unit: vertical.units ? { symbol: vertical.units } : undefined },
    ];
    referencing.push({ coordinates: ['z'], system: { type: 'VerticalCRS', cs: { csAxes } } });
  }
  if (axis.kind === 'dates') {
    referencing.push({
      coordinates: ['t'],
      system: { type: 'TemporalRS', calendar: calendarName(axis.calendar) },
    });
  }
  return referencing;
}

function parametersOf(variables: readonly Variable[]): object {
  return Object.fromEntries(variables.map((variable) => [variable.name, parameterOf(variable, inEnglish)]));
}

function opened(value: object): string {
  return JSON.stringify(value).slice(0, -1);
}

async function* coveragePieces(extract: Extract, signal: AbortSignal): AsyncGenerator<string> {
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
  yield `${opened({ type: 'Coverage', 'rasterdrill:select': select, domain, parameters: parametersOf(variables) })},"ranges":{`;
  // A point's range leaves out the axes that have one value, as clients expect of a series.
  const varying = Object.keys(axes).filter((name) => domain.domainType !== 'PointSeries' || name === 't');
  const array = {
    type: 'NdArray',
    dataType: 'float',
    axisNames: varying,
    shape: varying.map((name) => axes[name].values.length),
  };
  const pause = pacer(signal);
  for (const [index, variable] of variables.entries()) {
    const values = await readExtract(extract, variable, signal);
    yield `${index > 0 ? ',' : ''}${JSON.stringify(variable.name)}:${opened(array)},"values":`;
    for (const piece of numberPieces(values, variable.singlePrecision)) {
      yield piece;
      await pause();
    }
    yield '}';
  }
  yield '}}';
}

/** One coverage, or a collection where the variables or the other dimensions need several. */
export async function* coverageJsonPieces(
  extracts: readonly Extract[],
  signal: AbortSignal,
): AsyncGenerator<string> {
  if (extracts.length === 1) return yield* coveragePieces(extracts[0], signal);
  const parameters = parametersOf([...new Set(extracts.flatMap(({ variables }) => variables))]);
  yield `${opened({ type: 'CoverageCollection', parameters })},"coverages":[`;
  for (const [index, extract] of extracts.entries()) {
    if (index > 0) yield ',';
    yield* coveragePieces(extract, signal);
  }
  yield ']}';
}
