import * as z from 'zod';
import { datasetPrefix } from '../catalog/keys.ts';
import { mapLimited } from '../concurrency.ts';
import { Fault, isFault } from '../errors.ts';
import { DAY_MS } from '../time/calendar.ts';
import type { TimeSpan } from '../time/iso.ts';
import type { Client } from './api/client.ts';
import { type Described, describe, nativeMetres } from './api/describe.ts';
import { findEntry } from './catalog/catalog.ts';
import { type Place, type Recipe, timesExpression } from './image/expression.ts';
import { dayOf, type Period, periodsOf, spanOf, windowOf } from './image/periods.ts';
import { gridOver, type PixelGrid, refuseOversize } from './image/pixel-grid.ts';
import { recipeFor, refuseUnknownBands } from './image/recipe.ts';
import { placeOn, regionOf } from './image/region.ts';
import type { Request } from './request.ts';

/** The images to make of one asset. */
export interface Stack {
  recipe: Recipe;
  /** For a single image, one, whose date only names the file. */
  periods: Period[];
}

export interface Plan {
  grid: PixelGrid;
  place: Place;
  period: Request['period'];
  stacks: Stack[];
  notes: string[];
}

/** Earth Engine limits the size of one answer, and a year of hours is a small one. */
const LISTED_AT_ONCE = 5 * 366 * DAY_MS;

async function imageTimes(client: Client, id: string, window: TimeSpan, place: Place): Promise<number[]> {
  const starts: number[] = [];
  for (let start = window.start; start < window.end; start += LISTED_AT_ONCE) starts.push(start);
  const lists = await mapLimited(starts, 4, (start) => {
    const expression = timesExpression(
      id,
      { start, end: Math.min(start + LISTED_AT_ONCE, window.end) },
      place,
    );
    return client.json(z.object({ result: z.array(z.number()) }), `${client.project}/value:compute`, {
      expression,
    });
  });
  return lists.flatMap(({ result }) => result).sort((a, b) => a - b);
}

/** The periods that hold an image, with a note of those that do not, or are cut short. */
function filled(id: string, periods: Period[], times: number[], unit: string, notes: string[]): Period[] {
  const kept: Period[] = [];
  const gaps: TimeSpan[] = [];
  let next = 0;
  for (const period of periods) {
    while (times[next] < period.start) next++;
    const gap = gaps.at(-1);
    if (times[next] < period.end) kept.push(period);
    else if (gap?.end === period.start) gap.end = period.end;
    else gaps.push({ start: period.start, end: period.end });
  }
  const days = ({ start, end }: TimeSpan): string =>
    [...new Set([dayOf(start), dayOf(end - 1)])].join(' to ');
  if (gaps.length > 0) notes.push(`${id} has no images there for ${gaps.map(days).join(', ')}.`);
  for (const period of kept.filter(({ partial }) => partial))
    notes.push(`The ${unit} of ${dayOf(period.date)} in ${id} covers only ${days(period)}.`);
  return kept;
}

function needsDates(id: string): Fault {
  return new Fault('bad-request', `${id} is a collection of images, so it needs --start and --end.`);
}

function finest(sizes: (number | undefined)[]): number | undefined {
  return sizes.includes(undefined) ? undefined : Math.min(...(sizes as number[]));
}

/** Checks all that it can before it calls `connect`, so that a hopeless request needs no key. */
export async function planDownload(request: Request, connect: () => Promise<Client>): Promise<Plan> {
  const { assets, start, end, via } = request;
  if (request.dataset !== undefined) datasetPrefix(request.dataset);
  const window = start && end ? windowOf(start, end) : undefined;
  const periods = window ? periodsOf(window, request.period) : [];
  const entries = assets.map(({ id }) => findEntry(id, request.catalog));
  const region = await regionOf(request);
  const gridAt = (metres: number): PixelGrid => {
    const grid = gridOver(region.box, metres);
    if (via === 'url') refuseOversize(grid);
    return grid;
  };
  const knownScale = request.scale ?? finest(entries.map((entry) => entry?.metres));
  if (knownScale) gridAt(knownScale);
  const undated = entries.find((entry) => entry?.type === 'image_collection' && !window);
  if (undated) throw needsDates(undated.id);

  const described: Described[] = [];
  for (const [i, { id, bands }] of assets.entries()) {
    try {
      described.push(await describe(await connect(), id, window));
    } catch (error) {
      // Earth Engine may have a band that is newer than our catalog, so it is asked first.
      if (isFault(error) && entries[i]) refuseUnknownBands(id, bands ?? [], entries[i].bands);
      throw error;
    }
    if (described[i].isCollection && !window) throw needsDates(id);
  }

  const notes: string[] = [];
  const recipes = assets.map((asset, i) => recipeFor(asset, entries[i], described[i], request, notes));
  const sizes = recipes.flatMap(({ bands }, i) => {
    const used = described[i].sample?.bands.filter(({ id }) => bands.some(({ name }) => name === id)) ?? [];
    return entries[i]?.metres ?? used.map(nativeMetres);
  });
  const metres = knownScale ?? finest(sizes);
  if (!metres) throw new Fault('bad-request', 'The native scale is unknown. Give --scale, in metres.');
  const grid = gridAt(Math.min(metres, 1e7));
  const place = placeOn(grid, region);

  const stacks: Stack[] = [];
  for (const [i, recipe] of recipes.entries()) {
    if (recipe.reducer && window) {
      const times = await imageTimes(await connect(), recipe.id, window, place);
      stacks.push({ recipe, periods: filled(recipe.id, periods, times, request.period, notes) });
    } else {
      const date = start ? spanOf(start).start : Date.parse(described[i].sample?.startTime ?? '1970');
      stacks.push({ recipe, periods: [{ date, start: date, end: date, partial: false }] });
    }
  }
  if (stacks.every((stack) => stack.periods.length === 0))
    throw new Fault('not-found', notes.filter((note) => note.includes(' has no images ')).join(' '));
  return { grid, place, period: request.period, stacks, notes };
}
