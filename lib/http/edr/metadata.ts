import { mapLimited } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import type { Box } from '../../grid/grid.ts';
import { boundsBetween, timeExtent } from '../../series/periods/steps.ts';
import type { Services } from '../../services.ts';
import type { Calendar } from '../../time/calendar.ts';
import { parseTimeSpan } from '../../time/iso.ts';
import { OPENAPI_TYPE } from '../openapi/route.ts';
import { checkParameterNames, pageOf } from '../paging.ts';
import type { HttpRequest } from '../route.ts';
import { collectionOf, inCrs84, type Mapped, mappedVariables } from './collection.ts';
import { boxOf } from './parameters.ts';
import { intervalsOf } from './times.ts';

const SPEC = 'http://www.opengis.net/spec';
const CLASSES = [
  `${SPEC}/ogcapi-common-1/1.0/conf/core`,
  `${SPEC}/ogcapi-common-2/1.0/conf/collections`,
  ...['core', 'collections', 'queries', 'json', 'covjson', 'oas30'].map(
    (name) => `${SPEC}/ogcapi-edr-1/1.1/conf/${name}`,
  ),
];

function link(href: string, rel: string, title: string, type = 'application/json'): object {
  return { href, rel, type, title };
}

function checkFormat({ query }: HttpRequest): void {
  if ((query.get('f') ?? 'json').toLowerCase() !== 'json')
    throw new Fault('bad-request', 'This page comes as f=json only.');
}

function checkPlain(request: HttpRequest): void {
  checkParameterNames(request.query, ['f']);
  checkFormat(request);
}

export function landing(request: HttpRequest): object {
  checkPlain(request);
  const { origin } = request;
  return {
    title: 'rasterdrill',
    description: 'Gridded and mesh datasets through OGC API - Environmental Data Retrieval',
    links: [
      link(`${origin}/edr`, 'self', 'This page'),
      link(`${origin}/openapi.json`, 'service-desc', 'The API description', OPENAPI_TYPE),
      link(`${origin}/edr/conformance`, 'conformance', 'Conformance classes'),
      link(`${origin}/edr/collections`, 'data', 'The datasets'),
    ],
  };
}

export function conformance(request: HttpRequest): object {
  checkPlain(request);
  return { conformsTo: CLASSES };
}

function longitudeRanges([west, , east]: Box): number[][] {
  return west > east
    ? [
        [west, 180],
        [-180, east],
      ]
    : [[west, east]];
}

function meetsBox({ geographic }: Mapped, asked: Box): boolean {
  if (!geographic) return true;
  const box = inCrs84(geographic);
  const across = longitudeRanges(box).some(([a, b]) =>
    longitudeRanges(asked).some(([c, d]) => a <= d && c <= b),
  );
  return across && box[1] <= asked[3] && asked[1] <= box[3];
}

/** One listing spans calendars. A day that one of them lacks, such as a 31st, stands there for its month. */
function inCalendar(calendar: Calendar, date: string | undefined): string | undefined {
  if (date === undefined || parseTimeSpan(calendar, date)) return date;
  return /^\s*(-?\d+-\d\d)-(29|30|31)/.exec(date)?.[1] ?? date;
}

function meetsTime({ variable: { time } }: Mapped, ends: [string?, string?]): boolean {
  if (time.kind !== 'dates') return true;
  const extent = timeExtent(time);
  const [start, end] = ends.map((date) => inCalendar(time.calendar, date));
  const [held, asked] = [boundsBetween(time, extent.start, extent.end), boundsBetween(time, start, end)];
  return held.low <= asked.high && asked.low <= held.high;
}

export async function collections(request: HttpRequest, { catalog }: Services): Promise<object> {
  const { origin, query } = request;
  const { after, limit } = pageOf(query, ['f', 'bbox', 'datetime']);
  checkFormat(request);
  const box = query.has('bbox') ? inCrs84(boxOf(query.get('bbox') as string).box) : undefined;
  const intervals = intervalsOf(query.get('datetime') ?? undefined);
  const ids = await catalog.ids({ after, limit: limit + 1 });
  const described = await mapLimited(ids.slice(0, limit), 8, async (id) => {
    try {
      const dataset = await catalog.find(id);
      const mapped = dataset ? await mappedVariables(dataset) : [];
      const wanted = mapped.some(
        (one) => (!box || meetsBox(one, box)) && intervals.some((ends) => meetsTime(one, ends)),
      );
      return dataset && wanted ? [await collectionOf(dataset, mapped, origin, false)] : [];
    } catch (error) {
      // One broken dataset must not hide the others.
      if (isFault(error, 'not-ready', 'bad-file', 'damaged', 'unsupported')) return [];
      throw error;
    }
  });
  const links = [link(`${origin}/edr/collections${query.size > 0 ? `?${query}` : ''}`, 'self', 'This page')];
  if (ids.length > limit) {
    const next = new URLSearchParams({ ...Object.fromEntries(query), after: ids[limit - 1] });
    links.push(link(`${origin}/edr/collections?${next}`, 'next', 'The next page'));
  }
  return { links, collections: described.flat() };
}

export function noMapFault(id: string): Fault {
  return new Fault(
    'not-found',
    `Dataset "${id}" has no variable on a map, so it is no collection. Use /datasets/${id}/series.`,
  );
}

export async function collection(request: HttpRequest, { catalog }: Services): Promise<object> {
  checkPlain(request);
  const dataset = await catalog.dataset(request.params.id);
  const mapped = await mappedVariables(dataset);
  if (mapped.length === 0) throw noMapFault(dataset.id);
  return collectionOf(dataset, mapped, request.origin, true);
}
