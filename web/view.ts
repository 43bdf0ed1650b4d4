import type { Geometry } from 'geojson';

export interface Place {
  label: string;
  geometry: Geometry;
  /** What its file says of it. Any of these can be its label. */
  attributes?: Record<string, string>;
  /** Among many places, whether the chart shows this one. */
  charted?: boolean;
}

/** Each has a field of the same id on the page. */
export const TEXT_FIELDS = [
  'dataset',
  'variable',
  'expression',
  'units',
  'statistic',
  'period',
  'reducer',
  'start',
  'end',
  'transform',
  'reference',
  'months',
  'yearStart',
  'timeZone',
  'colormap',
  'range',
  'basemap',
] as const;
export type TextField = (typeof TEXT_FIELDS)[number];

/** All that the user has chosen. It lives in the URL's fragment, so a link shares it and no server sees it. */
export type View = Record<TextField | 'time', string> & {
  select: Record<string, string>;
  places: Place[];
  /** How many places a link left out, where this browser does not have them. */
  placesLost: number;
};

/** In `select`, every value of the dimension. */
export const EVERY = '*';

const DEFAULTS: Partial<Record<string, string>> = { statistic: 'mean', reducer: 'mean', colormap: 'viridis' };
/** Mail and chat programs cut longer links. */
const LONGEST_LINK = 2000;
const KEPT_PLACES = 'rasterdrill.places';

function parsed(text: string | null): unknown {
  try {
    return JSON.parse(text ?? 'null');
  } catch {
    return null;
  }
}

function placesIn(text: string | null): Place[] {
  const places = parsed(text);
  return Array.isArray(places)
    ? places.filter((place) => typeof place?.label === 'string' && place.geometry?.type)
    : [];
}

/** Places that no link can hold stay in this tab's storage, so that reloading keeps them. */
export function keepPlaces({ places }: View): void {
  try {
    sessionStorage.setItem(KEPT_PLACES, JSON.stringify(places));
  } catch {
    // They are too large even for that, so a reload will ask for their file again.
  }
}

function keptPlaces(count: number): Place[] {
  try {
    const places = placesIn(sessionStorage.getItem(KEPT_PLACES));
    return places.length === count ? places : [];
  } catch {
    return [];
  }
}

export function readView(): View {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const texts = [...TEXT_FIELDS, 'time'].map((name) => [name, fragment.get(name) ?? DEFAULTS[name] ?? '']);
  const leftOut = Number(fragment.get('placesLeftOut')) || 0;
  const places = leftOut ? keptPlaces(leftOut) : placesIn(fragment.get('places'));
  return {
    ...Object.fromEntries(texts),
    select: { ...(parsed(fragment.get('select')) as object) },
    places,
    placesLost: places.length > 0 ? 0 : leftOut,
  };
}

/** Puts the view in the address bar, and tells whether its places fitted there. */
export function writeView(view: View): boolean {
  const fragment = new URLSearchParams();
  for (const name of [...TEXT_FIELDS, 'time'] as const)
    if (view[name] && view[name] !== DEFAULTS[name]) fragment.set(name, view[name]);
  if (Object.keys(view.select).length > 0) fragment.set('select', JSON.stringify(view.select));
  const places = JSON.stringify(view.places.map(({ label, geometry }) => ({ label, geometry })));
  const length = `${location.origin}${location.pathname}#${fragment}&${new URLSearchParams({ places })}`
    .length;
  const fits = view.places.length === 0 || length <= LONGEST_LINK;
  if (!fits) fragment.set('placesLeftOut', String(view.places.length));
  else if (view.places.length > 0) fragment.set('places', places);
  history.replaceState(null, '', `#${fragment}`);
  return fits;
}

/** Makes these the view's places, numbering any label that is taken. */
export function setPlaces(view: View, places: readonly Place[]): void {
  const taken = new Set<string>();
  view.places = places.map((place) => {
    let label = place.label;
    for (let copy = 2; taken.has(label); copy++) label = `${place.label} (${copy})`;
    taken.add(label);
    return { ...place, label };
  });
  view.placesLost = 0;
  keepPlaces(view);
}

/** More lines than this cannot be told apart, so the places go in a table and colour the map. */
const MOST_LISTED = 10;

export function hasManyPlaces({ places }: View): boolean {
  return places.length > MOST_LISTED;
}
