import { groupBy } from '../../lists.ts';
import { compareValues } from '../../time/axis.ts';
import { formatInstant } from '../../time/iso.ts';
import type { SourceVariable } from '../source.ts';
import type { NamedField } from './names.ts';
import { HOUR_MS } from './times.ts';

interface Axis {
  name: string;
  units?: string;
  valueOf(field: NamedField): number | string;
}

/** Layers that have the same steps. */
export interface Part {
  dimensions: SourceVariable['dimensions'];
  /** For each layer, its fields in order of time. */
  layers: NamedField[][];
}

function levelAxis(fields: readonly NamedField[]): Axis[] {
  const [{ on, parameter }] = fields;
  if (on.value === undefined || parameter.conditions.level !== undefined) return [];
  // A layer goes by its first side, unless two begin there.
  const tops = groupBy(fields, (field) => field.on.value).size;
  const byBoth = groupBy(fields, (field) => `${field.on.value} ${field.on.secondValue}`).size > tops;
  return [
    {
      name: on.name,
      units: on.units,
      valueOf: ({ on: { value = 0, secondValue } }) => (byBoth ? `${value}-${secondValue}` : value),
    },
  ];
}

/** Member and level, and as many more as it takes for no field to hide another. */
function axesOf(fields: readonly NamedField[]): Axis[] {
  const hasMembers = fields[0].member !== undefined;
  let axes = [
    ...(hasMembers ? [{ name: 'number', valueOf: ({ member = 0 }: NamedField) => member }] : []),
    ...levelAxis(fields),
  ];
  const slots = (along: Axis[]): NamedField[][] => [
    ...groupBy(fields, (field) =>
      [field.validTime, ...along.map((axis) => axis.valueOf(field))].join(),
    ).values(),
  ];
  const spare: Axis[] = [
    { name: 'reference_time', valueOf: ({ referenceTime }) => formatInstant('standard', referenceTime) },
    {
      name: 'period',
      units: 'hours',
      valueOf: ({ validTime, periodStart = validTime }) => (validTime - periodStart) / HOUR_MS,
    },
  ];
  for (const axis of spare) if (slots([axis, ...axes]).length > slots(axes).length) axes = [axis, ...axes];
  if (slots(axes).length === fields.length) return axes;
  const turns = new Map(slots(axes).flatMap((slot) => slot.map((field, turn) => [field, turn])));
  return [
    { name: hasMembers ? 'repeat' : 'number', valueOf: (field) => turns.get(field) as number },
    ...axes,
  ];
}

/** One part where every layer has every step. Otherwise one for each layer, so that a gap is never stored as missing values. */
export function partsOf(fields: readonly NamedField[]): Part[] {
  const axes = axesOf(fields);
  const byLayer = (a: NamedField, b: NamedField): number =>
    axes.reduce((order, axis) => order || compareValues(axis.valueOf(a), axis.valueOf(b)), 0);
  const layers = [...groupBy(fields, (field) => axes.map((axis) => axis.valueOf(field)).join()).values()]
    .map((layer) => layer.sort((a, b) => a.validTime - b.validTime))
    .sort(([a], [b]) => byLayer(a, b));
  const partOf = (own: NamedField[][]): Part => ({
    layers: own,
    dimensions: axes.map((axis) => ({
      name: axis.name,
      units: axis.units,
      values: [...new Set(own.map(([field]) => axis.valueOf(field)))],
    })),
  });
  const whole = partOf(layers);
  const isFull =
    whole.dimensions.reduce((count, { values }) => count * values.length, 1) === layers.length &&
    groupBy(layers, (layer) => layer.map(({ validTime, periodStart }) => [validTime, periodStart]).join())
      .size === 1;
  return isFull ? [whole] : layers.map((layer) => partOf([layer]));
}
