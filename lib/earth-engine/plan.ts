import * as z from 'zod';
import { mapLimited } from '../concurrency.ts';
import { Fault, isFault } from '../errors.ts';
import { LON_LAT } from '../grid/crs.ts';
import type { GridSpec } from '../grid/spec.ts';
import type { Located } from '../scenes/geometry/footprint.ts';
import { type Region, regionOf } from '../scenes/geometry/region.ts';
import { parseFormulas, wantedBands } from '../scenes/render/bands.ts';
import { timeRange } from '../scenes/search/time-range.ts';
import { DAY_MS } from '../time/calendar.ts';
import type { TimeSpan } from '../time/iso.ts';
import { distinctWarnings, type Warning } from '../warnings.ts';
import type { Client } from './api/client.ts';
import { type AssetBand, type AssetFacts, describeAsset } from './api/describe.ts';
import { findEntry } from './catalog/catalog.ts';
import { chooseGrid } from './image/choose-grid.ts';
import { type Place, timesExpression } from './image/expression.ts';
import { type Period, periodsOf, periodsWithImages, undatedPeriod } from './image/periods.ts';
import {
  gridOver,
  type Lattice,
  latticeOfGrid,
  metresPerUnit,
  plainLattice,
  refuseOversize,
} from './image/pixel-grid.ts';
import {
  type Recipe,
  recipeFor,
  recipeWarnings,
  refuseBandsNotIn,
  type WantedAsset,
} from './image/recipe.ts';
import { placeOn, regionFilters } from './image/region.ts';
import type { Request } from './request.ts';

/** The images to make of one asset. */
export interface Stack {
  recipe: Recipe;
  /** What each band is called in a dataset. */
  names: string[];
  periods: Period[];
}

export interface Plan {
  grid: Located;
  place: Place;
  period: Request['period'];
  stacks: Stack[];
  /** Every sentence for the user, the warnings' too. */
  notes: string[];
  warnings: Warning[];
}

/** Earth Engine limits the size of one answer, and a year of hours is a small one. */
const LISTED_AT_ONCE = 5 * 366 * DAY_MS;

async function imageTimes(
  client: Client,
  { id, formulas, bands }: WantedAsset,
  window: TimeSpan,
  place: Place,
): Promise<number[]> {
  const starts: number[] = [];
  for (let start = window.start; start < window.end; start += LISTED_AT_ONCE) starts.push(start);
  const lists = await mapLimited(starts, 4, (start) => {
    const span = { start, end: Math.min(start + LISTED_AT_ONCE, window.end) };
    const expression = timesExpression(id, span, place, wantedBands(formulas, bands));
    return client.json(z.object({ result: z.array(z.number()) }), `${client.project}/value:compute`, {
      expression,
    });
  });
  return lists.flatMap(({ result }) => result).sort((a, b) => a - b);
}

function needsDates(id: string): Fault {
  return new Fault('bad-request', `${id} is a collection of dated images, so it needs --start and --end.`);
}

function finest(sizes: (number | undefined)[]): number | undefined {
  return sizes.length === 0 || sizes.includes(undefined) ? undefined : Math.min(...(sizes as number[]));
}

function nativeLattice({ grid: { crsCode, crsWkt, affineTransform: t } }: AssetBand): Lattice | undefined {
  const crs = crsCode ?? crsWkt;
  return crs && t
    ? latticeOfGrid(crs, [t.translateX, t.scaleX, t.shearX, t.translateY, t.shearY, t.scaleY])
    : undefined;
}

/** Earth Engine's own codes, such as SR-ORG:6974 for MODIS, are all in metres. */
async function nativeMetres(lattice: Lattice | undefined): Promise<number | undefined> {
  return lattice && Math.min(...lattice.size) * (await metresPerUnit(lattice.crs).catch(() => 1));
}

/** A band name that two of the assets share gets its asset in front. */
function datasetNames(recipe: Recipe, all: readonly Recipe[]): string[] {
  const others = all
    .filter(({ id }) => id !== recipe.id)
    .flatMap(({ bands }) => bands.map(({ name }) => name));
  return recipe.bands.map(({ name }) =>
    others.includes(name) ? `${recipe.id.replaceAll('/', '_')}_${name}` : name,
  );
}

async function describeAll(
  assets: readonly WantedAsset[],
  window: TimeSpan,
  { box }: Region,
  connect: () => Promise<Client>,
): Promise<AssetFacts[]> {
  return mapLimited(assets, 1, async (asset) => {
    const { id, formulas, bands, entry } = asset;
    try {
      return await describeAsset(
        await connect(),
        id,
        { window, regions: regionFilters(box) },
        wantedBands(formulas, bands),
      );
    } catch (error) {
      // Earth Engine may have a band that is newer than our catalog, so it is asked first.
      if (isFault(error) && entry)
        refuseBandsNotIn(
          entry.bands.map(({ name }) => name),
          asset,
        );
      throw error;
    }
  });
}

/**
 * Checks all that it can before it calls `connect`, so that a hopeless request needs no key. `stored` has the grid
 * of each variable of the dataset that the download adds to.
 */
export async function planDownload(
  request: Request,
  connect: () => Promise<Client>,
  stored: ReadonlyMap<string, GridSpec>,
): Promise<Plan> {
  const { via, outputCrs } = request;
  const window = timeRange(request);
  const hasWindow = Number.isFinite(window.end - window.start);
  const periods = hasWindow ? periodsOf(window, request) : [];
  const assets = request.assets.map(({ id, bands, expression = request.expression }): WantedAsset => {
    return { id, bands, formulas: parseFormulas(expression, bands), entry: findEntry(id, request.catalog) };
  });
  const region = (await regionOf({ ...request, shapeCrs: request.crs })) as Region;
  const knownScale = request.scale ?? finest(assets.map(({ entry }) => entry?.metres));
  if (knownScale && via === 'url' && stored.size === 0)
    await refuseOversize(await gridOver(region.box, await plainLattice(outputCrs ?? LON_LAT, knownScale)));
  const regular = assets.find(({ entry }) => entry?.type === 'image_collection' && entry.cadence);
  if (regular && !hasWindow) throw needsDates(regular.id);

  const facts = await describeAll(assets, window, region, connect);
  // A curated collection with no cadence is the tiles of one map, and their dates say only when each was surveyed.
  for (const [i, { id, entry }] of assets.entries()) {
    if (facts[i].isDated && !hasWindow && entry?.reducer !== 'mosaic') throw needsDates(id);
    facts[i].isDated &&= hasWindow;
  }
  const recipes = assets.map((asset, i) => recipeFor(asset, facts[i], request));
  const names = recipes.map((recipe) => datasetNames(recipe, recipes));
  const lattices = recipes.map(({ inputs }, i) =>
    facts[i].bands.filter(({ id }) => inputs.some(({ name }) => name === id)).map(nativeLattice),
  );
  const sizes = await Promise.all(
    assets.flatMap(({ entry }, i) =>
      entry?.metres ? [Promise.resolve(entry.metres)] : lattices[i].map(nativeMetres),
    ),
  );
  const metres = knownScale ?? finest(sizes);
  if (!metres && facts.every(({ bands }) => bands.length === 0))
    throw new Fault(
      'not-found',
      `${assets[0].id} has no images there${hasWindow ? ' for these dates' : ''}.`,
    );
  if (!metres) throw new Fault('bad-request', 'The native scale is unknown. Give --scale, in metres.');
  const { grid, warnings: gridWarnings } = await chooseGrid({
    box: region.box,
    outputCrs,
    metres: Math.min(metres, 1e7),
    isAsked: request.scale !== undefined,
    native: assets.flatMap(({ id }, i) =>
      lattices[i].flatMap((lattice) => (lattice ? [{ id, lattice }] : [])),
    ),
    stored: Array.from(stored, ([name, spec]) => ({ spec, isExtended: names.flat().includes(name) })),
  });
  if (via === 'url') await refuseOversize(grid);
  const place = await placeOn(grid, region);

  const warnings = distinctWarnings([
    ...recipes.flatMap((recipe, i) => recipeWarnings(recipe, assets[i], via)),
    ...gridWarnings,
  ]);
  const notes = warnings.map(({ message }) => message);
  const gapNotes: string[] = [];
  const stacks = await mapLimited(recipes, 1, async (recipe, i): Promise<Stack> => {
    const { id, isDated, reducer } = recipe;
    const date = Number.isFinite(window.start) ? window.start : Date.parse(facts[i].startTime ?? '1970');
    const {
      kept,
      gapNote,
      warnings: partial,
    } = isDated
      ? periodsWithImages(id, periods, await imageTimes(await connect(), assets[i], window, place), request)
      : facts[i].bands.length > 0
        ? { kept: [undatedPeriod(date, request)], gapNote: undefined, warnings: [] }
        : { kept: [], gapNote: `${id} has no images there.`, warnings: [] };
    if (reducer && !isDated && hasWindow)
      notes.push(
        `The images of ${id} have no dates, so they make one image, whatever --start, --end and --period say.`,
      );
    if (gapNote) gapNotes.push(gapNote);
    notes.push(...(gapNote ? [gapNote] : []), ...partial.map(({ message }) => message));
    warnings.push(...partial);
    return { recipe, names: names[i], periods: kept };
  });
  if (stacks.every((stack) => stack.periods.length === 0)) throw new Fault('not-found', gapNotes.join(' '));
  return { grid, place, period: request.period, stacks, notes, warnings };
}
