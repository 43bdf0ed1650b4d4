import type { VariableDescription } from '../lib/series/describe.ts';
import type { SeriesParameters } from '../lib/series/request/parameters.ts';
import { hasMap } from './main-variable.ts';
import { EVERY, type Place, type View } from './view.ts';

/** Leaves out what is empty, so that the copied code shows only what was chosen. */
function chosen(fields: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
}

/** The numbers that both the map and the chart show. */
export function quantityOf({ expression, variable, units }: View): Record<string, string> {
  return chosen({ ...(expression ? { expression } : { variable }), units }) as Record<string, string>;
}

/** A map shows one value of each dimension: where the chart has every one, the first. */
export function mappedSelect({ select }: View, { dimensions }: VariableDescription): Record<string, string> {
  return Object.fromEntries(
    dimensions.map(({ name, values }) => [name, select[name] === EVERY ? String(values[0]) : select[name]]),
  );
}

export function placeParameters(places: readonly Place[], variable: VariableDescription): object {
  const features = places.map(({ label, geometry }) => ({
    type: 'Feature',
    properties: { name: label },
    geometry,
  }));
  return {
    geometry: { type: 'FeatureCollection', features },
    features: 'each',
    crs: variable.extent ? undefined : 'native',
  };
}

function timeParameters(view: View): object {
  const { period, transform, months, timeZone } = view;
  return {
    period,
    reducer: period && view.reducer,
    yearStart: period === 'year' && Number(view.yearStart),
    months,
    timeZone,
    transform,
    reference: transform && view.reference,
  };
}

/** The one request behind the chart, the table, the downloads and the copied code. */
export function seriesRequest(view: View, variable: VariableDescription): SeriesParameters {
  const { statistic, period, reducer, select } = view;
  const plain = !view.expression && !view.units && !view.transform && !Object.values(select).includes(EVERY);
  // A stored uncertainty belongs to a value or a mean, and says nothing of a sum or an extreme.
  const banded = plain && variable.uncertainty && statistic === 'mean' && (!period || reducer === 'mean');
  const hasAreas = view.places.some(({ geometry }) => geometry.type !== 'Point');
  return chosen({
    ...quantityOf(view),
    ...(banded && { variable: [variable.name, variable.uncertainty] }),
    select: Object.keys(select).length > 0 && select,
    start: view.start,
    end: view.end,
    ...(variable.time.kind === 'dates' && timeParameters(view)),
    ...(hasMap(variable) && { ...placeParameters(view.places, variable), stats: hasAreas && statistic }),
  }) as SeriesParameters;
}
