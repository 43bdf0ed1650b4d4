import { groupBy } from '../../lists.ts';
import { type Field, STATISTIC } from './field.ts';
import { type NamedLevel, namedLevel } from './levels.ts';
import { type Parameter, parameterOf } from './parameters.ts';

export interface NamedField extends Field {
  parameter: Parameter;
  on: NamedLevel;
}

const STATISTIC_NAMES = ['avg', 'accum', 'max', 'min', 'diff', 'rms', 'sd'];
/** Quantities of the free air. Their plain name is kept for pressure levels. */
const UPPER_AIR = /^(t|u|v|w|wz|q|r|z|gh|h|d|vo|absv|pv|pres|pt|dpt|o3|o3mr|ws|wdir)$/;
const GROUND_LEVELS =
  /^(surface|meanSea|entireAtmosphere|atmosphere(SingleLayer)?|depthBelowLand(Layer)?|soil(Layer)?)$/;

export function statisticName({ statistic }: Field): string {
  return statistic === undefined ? 'instant' : (STATISTIC_NAMES[statistic] ?? `statistic${statistic}`);
}

/**
 * cfgrib's name, under a group for whatever else the name could stand for: `surface/t`, `avg/prate`. It
 * depends on the field alone, so that it is the same in every file of a collection.
 */
function ownName(field: NamedField): string {
  const { parameter, on, edition, statistic, constituent } = field;
  const { conditions, name } = parameter;
  const isUsual =
    conditions.surface !== undefined ||
    on.name === 'isobaricInhPa' ||
    (GROUND_LEVELS.test(on.name) && !UPPER_AIR.test(name));
  // GRIB 1 writers mark one parameter now as an instant, now as a period.
  const isPlain =
    edition === 1 || [undefined, STATISTIC.accumulation, conditions.statistic].includes(statistic);
  const chemical = constituent !== conditions.constituent && `constituent${constituent}`;
  return [field.product, chemical, !isUsual && on.name, !isPlain && statisticName(field), name]
    .filter(Boolean)
    .join('/');
}

function slotOf({ member, on, referenceTime, validTime }: NamedField): string {
  return [member, on.value, on.secondValue, referenceTime, validTime].join();
}

function hasRepeats(fields: readonly NamedField[]): boolean {
  return new Set(fields.map(slotOf)).size < fields.length;
}

type Groups = [name: string, fields: NamedField[]][];

/** Parts a variable that holds several kinds of thing. Those labelled `plain` keep the name. */
function parted(
  groups: Groups,
  labelOf: (field: NamedField, all: NamedField[]) => string,
  plain: string,
  when = (_: NamedField[]): boolean => true,
): Groups {
  return groups.flatMap(([name, fields]): Groups => {
    const parts = [...groupBy(fields, (field) => labelOf(field, fields))];
    if (parts.length === 1 || !when(fields)) return [[name, fields]];
    return parts.map(([label, part]) => [label === plain ? name : `${label}/${name}`, part]);
  });
}

/** NCEP gives rain both since the last reset and since the start, and at first the two are the same. */
function totalsApart([name, fields]: Groups[number]): Groups {
  const rivals = [...groupBy(fields, slotOf).values()].filter((slot) => slot.length > 1);
  const isTotal = (field: NamedField): boolean =>
    field.statistic === STATISTIC.accumulation && field.periodStart === field.referenceTime;
  const totals = new Set(
    rivals.flatMap((slot) => (slot.length === 2 && slot[0].edition === 2 && slot.findLast(isTotal)) || []),
  );
  if (totals.size === 0) return [[name, fields]];
  return [
    [name, fields.filter((field) => !totals.has(field))],
    [`total/${name}`, [...totals]],
  ];
}

/** The fields of each variable. All of one variable are on one grid and one kind of level. */
export function fieldsByVariable(fields: readonly Field[]): Groups {
  const named = fields.map((field) => ({ ...field, parameter: parameterOf(field), on: namedLevel(field) }));
  const grids = [...new Set(fields.map(({ gridSection }) => gridSection))];
  const gridNumbers = new Map(
    [...groupBy(grids, ({ bytes }) => bytes.toString('latin1')).values()].flatMap((same, i) =>
      same.map((grid) => [grid, i + 1]),
    ),
  );
  let groups: Groups = [...groupBy(named, ownName)];
  groups = parted(groups, ({ on }) => on.name, 'surface');
  groups = parted(
    groups,
    ({ parameter, code }, [first]) =>
      parameter.units === first.parameter.units ? '' : `code${code.join('_')}`,
    '',
  );
  groups = parted(groups, ({ code }) => `code${code.join('_')}`, '', hasRepeats);
  groups = parted(groups, statisticName, 'instant', hasRepeats);
  groups = parted(groups, ({ member }) => (member === undefined ? 'deterministic' : ''), '');
  groups = parted(
    groups,
    ({ gridSection }, [first]) =>
      gridNumbers.get(gridSection) === gridNumbers.get(first.gridSection)
        ? ''
        : `grid${gridNumbers.get(gridSection)}`,
    '',
  );
  return groups.flatMap(totalsApart);
}
