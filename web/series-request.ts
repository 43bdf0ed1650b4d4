import type { VariableDescription } from '../lib/series/describe.ts';
import type { SeriesAnswer } from '../lib/series/output/answer.ts';
import type { SeriesParameters } from '../lib/series/request/parameters.ts';
import type { Line } from './chart.ts';
import { colourOf, type View } from './view.ts';

export function hasMap(variable: VariableDescription): boolean {
  return Boolean(variable.extent ?? variable.grid.extent);
}

/** The one request behind the chart, the CSV and the copied code. */
export function seriesRequest(view: View, variable: VariableDescription): SeriesParameters {
  const period = variable.time.kind === 'dates' ? view.period : '';
  // A stored uncertainty belongs to a value or a mean, and says nothing of a sum or an extreme.
  const banded = variable.uncertainty && view.statistic === 'mean' && (!period || view.reducer === 'mean');
  const features = view.places.map(({ label, geometry }) => ({
    type: 'Feature',
    properties: { name: label },
    geometry,
  }));
  const places = {
    geometry: { type: 'FeatureCollection', features },
    features: 'each',
    crs: variable.extent ? undefined : 'native',
    stats: view.statistic,
  };
  return {
    variable: banded ? [variable.name, variable.uncertainty] : variable.name,
    select: Object.keys(view.select).length > 0 ? view.select : undefined,
    start: view.start || undefined,
    end: view.end || undefined,
    ...(period && { period, reducer: view.reducer }),
    ...(hasMap(variable) && places),
  } as SeriesParameters;
}

/** A line for each place that lies on the grid, with its uncertainty or standard deviation as a band. */
export function linesOf({ series }: SeriesAnswer): Line[] {
  return [...new Set(series.map(({ label }) => label))].flatMap((label, index) => {
    const [main, band] = series.filter((one) => one.label === label);
    const line = {
      label: label || main.variable,
      colour: colourOf(index),
      values: main.values,
      spread: band?.values,
    };
    return main.outside ? [] : [line as Line];
  });
}
