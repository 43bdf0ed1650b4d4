import type { Dimension, Variable } from '../../catalog/dataset.ts';
import type { Coordinate } from '../../catalog/records/record.ts';
import { Fault } from '../../errors.ts';
import type { Grid } from '../../grid/grid.ts';
import { type Limits, tally } from '../request/limits.ts';
import {
  checkDimensionNames,
  layersOf,
  type Select,
  type Selection,
  selectionsOf,
} from '../request/select.ts';
import type { Nearest } from '../sampling/nearest-valid.ts';
import type { Stencil } from '../sampling/stencils.ts';
import type { AskedPlace } from './asked-places.ts';
import { type Finding, type Found, findPlaces } from './find.ts';
import { coverageOfCells, gridKeyOf } from './places.ts';

/** One place under one selection. It gives one series for each statistic. */
export interface Target extends Found {
  label: string;
  /** Whether the label says more than the request's one place does. */
  named: boolean;
  /** What was chosen of each other dimension. */
  select?: Record<string, Coordinate>;
  /** Names the choices that tell it from the same place's other targets: `level=850`. */
  choices: string;
  /** Absent where `select` chose the cells. */
  asked?: AskedPlace;
  /** Shared among the targets that read the same layers. */
  layers: Coordinate[][];
  /** Under `sample=linear`. */
  stencil?: Stencil;
  /** Under `sample=nearest-valid`. */
  nearest?: Nearest;
}

/** A point in one layer has one value at each step, and so no statistics over cells. */
export function isValue({ place, layers }: Target): boolean {
  return 'cell' in place && layers.length === 1;
}

export interface Targeting extends Finding {
  select: Select;
  limits: Limits;
}

type Layered = Pick<Target, 'select' | 'layers'> & { selection: Selection };

function layered(
  dimensions: readonly Dimension[],
  variable: Variable,
  select: Select,
  onLayers: (count: number) => void,
): Layered[] {
  return selectionsOf(dimensions, select).map((selection) => {
    const layers = layersOf(variable.dimensions, selection);
    onLayers(layers.length);
    const chosen = dimensions.map(({ name }, index) => [name, selection.choices[index].shown]);
    return { selection, select: chosen.length > 0 ? Object.fromEntries(chosen) : undefined, layers };
  });
}

/** With no place, the cells are chosen by `select`, as for an array with no map. */
function elementTargets(
  variable: Variable,
  grid: Grid,
  select: Select,
  onLayers: (count: number) => void,
): Target[] {
  const element = grid.elementDimension;
  if (!element) {
    throw new Fault(
      'bad-request',
      'Name a place: point=lon,lat, bbox=west,south,east,north, bbox=all or a geometry.',
    );
  }
  return layered([...variable.dimensions, element], variable, select, onLayers).map(
    ({ selection, ...rest }) => {
      const { shown, indices, pooled } = selection.choices[variable.dimensions.length];
      const place = pooled ? { coverage: coverageOfCells(indices) } : { cell: indices[0] };
      const label = selection.label || `${element.name}=${shown}`;
      return { ...rest, label, named: selection.label !== '', choices: '', place, outside: false };
    },
  );
}

function labelOf(
  { label, named }: AskedPlace,
  many: boolean,
  selection: Selection,
): Pick<Target, 'label' | 'named'> {
  if (!selection.label) return { label, named: named || many };
  return { label: named || many ? `${label} ${selection.label}` : selection.label, named: true };
}

/** Each variable's targets: by place, and then by selection. */
export async function targetsOf(variables: readonly Variable[], targeting: Targeting): Promise<Target[][]> {
  const { asked, select, limits } = targeting;
  const grids = await Promise.all(variables.map((variable) => variable.grid()));
  const elements = grids.flatMap(({ elementDimension }) => elementDimension ?? []);
  const dimensions = variables.flatMap((variable) => variable.dimensions);
  const onLayers = tally(limits, 'layers');
  if (asked.places.length === 0) {
    checkDimensionNames(select, [...dimensions, ...elements]);
    return variables.map((variable, index) => elementTargets(variable, grids[index], select, onLayers));
  }
  const element = elements.find(({ name }) => Object.hasOwn(select, name));
  if (element)
    throw new Fault('bad-request', `Selecting "${element.name}" chooses the cells, so leave out the place.`);
  checkDimensionNames(select, dimensions);
  const [onSpans, onTargets] = [tally(limits, 'outlineCells'), tally(limits, 'series')];
  const foundOnGrid = new Map<string, Found[]>();
  const all: Target[][] = [];
  for (const variable of variables) {
    const gridKey = variables.length > 1 ? gridKeyOf(variable) : '';
    const found = foundOnGrid.get(gridKey) ?? (await findPlaces(variable, targeting, onSpans));
    foundOnGrid.set(gridKey, found);
    const bySelect = new Map<string, Layered[]>();
    const targets = asked.places.flatMap((place, at) => {
      if (place.select) checkDimensionNames(place.select, dimensions);
      const key = place.select ? JSON.stringify(place.select) : '';
      const choices =
        bySelect.get(key) ?? layered(variable.dimensions, variable, { ...select, ...place.select }, onLayers);
      bySelect.set(key, choices);
      onTargets(choices.length);
      return choices.map(({ selection, select, layers }): Target => {
        const { label, named } = labelOf(place, asked.many, selection);
        const { place: located, outside, covered } = found[at];
        return {
          label,
          named,
          select,
          choices: selection.label,
          asked: place,
          layers,
          place: located,
          outside,
          covered,
        };
      });
    });
    all.push(targets);
  }
  return all;
}
