// Which of the scenes' bands a mosaic reads, and how each is to be taken.
import { inOwnType } from '../../cube/packing.ts';
import { didYouMean, Fault, listNames } from '../../errors.ts';
import { parseFormula } from '../../formula/parse.ts';
import { type Formula, type FormulaNode, formulaFault, quotedName } from '../../formula/tree.ts';
import { positionOf } from '../geometry/footprint.ts';
import type { MosaicSettings } from '../request.ts';
import type { NamedBand, Scene } from '../search/band-names.ts';

export function bandsOf(scenes: readonly Scene[]): NamedBand[] {
  return scenes.flatMap(({ rasters }) => rasters.flatMap(({ bands }) => bands));
}

/** Each becomes a band beside those named in `bands`, so it needs a name of its own, and a band to work on. */
export function parseFormulas(texts: readonly string[] = [], bands: readonly string[] = []): Formula[] {
  const formulas = texts.map(parseFormula);
  for (const [i, { name, text, variables }] of formulas.entries()) {
    if (variables.length === 0) throw new Fault('bad-request', `The formula ${text} uses no band.`);
    if (bands.includes(name) || formulas.slice(0, i).some((other) => other.name === name))
      throw new Fault(
        'bad-request',
        `Two bands would be called "${name}". Name each formula apart, as in ndvi=(B08 - B04) / (B08 + B04).`,
      );
  }
  return formulas;
}

/** The bands that formulas treat as codes: those whose bits they test, or which they compare with a class number. */
export function bandsUsedAsCodes(formulas: readonly Formula[]): Set<string> {
  const codesIn = (node: FormulaNode): string[] => {
    if (node.kind !== 'operation') return [];
    const { operation, operands } = node;
    // A test against 0, or against a large number, looks for gaps in a band that is a quantity.
    const isClass = (operand: FormulaNode): boolean =>
      operand.kind === 'number' &&
      Number.isInteger(operand.value) &&
      operand.value > 0 &&
      operand.value < 255;
    const takesCodes =
      ['&', '>>'].includes(operation) || (['==', '!='].includes(operation) && operands.some(isClass));
    return operands.flatMap((operand) =>
      operand.kind === 'variable' && takesCodes ? [operand.name] : codesIn(operand),
    );
  };
  return new Set(formulas.flatMap(({ tree }) => codesIn(tree)));
}

/** The formulas' bands in the order written, and then those asked for by name. Nothing means all. */
export function wantedBands(
  formulas: readonly Formula[],
  bands: readonly string[] | undefined,
): string[] | undefined {
  const used = formulas.flatMap(({ variables }) => variables.map(({ name }) => name));
  return formulas.length > 0 || bands ? [...new Set([...used, ...(bands ?? [])])] : undefined;
}

/** Refuses the first band that `owner`, such as "No scene", does not have. In a formula, it points at the place. */
export function refuseUnknownBands(
  formulas: readonly Formula[],
  bands: readonly string[] | undefined,
  known: ReadonlySet<string>,
  lacks: (name: string) => string,
): void {
  for (const { text, variables } of formulas) {
    const unknown = variables.find(({ name }) => !known.has(name));
    if (!unknown) continue;
    const advice = `${didYouMean(unknown.name, known)} The bands are: ${listNames([...known].map(quotedName))}.`;
    throw formulaFault(text, unknown.at, `${lacks(unknown.name)},`, advice.trim());
  }
  const unknown = bands?.find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new Fault(
      'bad-request',
      `${lacks(unknown)}.${didYouMean(unknown, known)} The bands are: ${listNames(known)}.`,
    );
}

/** Files of one place and time whose bands have no real names are different bands, and would cover each other. */
function refuseLookalikes(scenes: readonly Scene[]): void {
  const seen = new Map<string, string>();
  for (const { key, time, rasters } of scenes) {
    for (const { transform, width, height, crs, bands } of rasters) {
      const corners = [...positionOf(transform, 0, 0), ...positionOf(transform, width, height)];
      for (const { name } of bands.filter(({ guessed }) => guessed)) {
        const slot = JSON.stringify([time, crs, corners.map((edge) => edge.toPrecision(9)), name]);
        if (seen.has(slot)) {
          throw new Fault(
            'bad-request',
            `${seen.get(slot)} and ${key} cover the same place at the same time, and both would be the band "${name}". ` +
              'Put {band} where the pattern names the band, use --band-names filename, or add the date fields that tell them apart.',
          );
        }
        seen.set(slot, key);
      }
    }
  }
}

/** The scenes with only the bands that are needed, each with the nodata that applies. */
export function chooseBands(
  all: readonly Scene[],
  formulas: readonly Formula[],
  settings: MosaicSettings,
): Scene[] {
  const known = new Set(bandsOf(all).map(({ name }) => name));
  refuseUnknownBands(formulas, settings.bands, known, (name) => `No scene has a band "${name}"`);
  const names = wantedBands(formulas, settings.bands) ?? [...known];
  const given = settings.sourceNodata;
  if (given && given.length !== 1 && given.length !== names.length)
    throw new Fault(
      'bad-request',
      `Give one source nodata value, or one for each band: ${listNames(names)}.`,
    );
  const codes = bandsUsedAsCodes(formulas);
  const settled = (own: NamedBand): NamedBand => {
    const band = codes.has(own.name) ? { ...own, classes: true as const } : own;
    if (!given) return band;
    const asked = given[names.indexOf(band.name) % given.length];
    const nodata = inOwnType(band.type, asked);
    if (!Number.isNaN(nodata))
      return { ...band, packing: { ...band.packing, missing: [nodata, ...[band.maskCode ?? []].flat()] } };
    throw new Fault(
      'bad-request',
      `The band "${band.name}" is ${band.type}, which cannot hold the source nodata ${asked}.`,
    );
  };
  const scenes = all
    .map((scene) => ({
      ...scene,
      rasters: scene.rasters
        .map((raster) => ({
          ...raster,
          bands: raster.bands.filter(({ name }) => names.includes(name)).map(settled),
        }))
        .filter(({ bands }) => bands.length > 0),
    }))
    .filter(({ rasters }) => rasters.length > 0);
  refuseLookalikes(scenes);
  return scenes;
}
