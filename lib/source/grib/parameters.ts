import { CENTRE, type Field } from './field.ts';
import tables from './parameters.json' with { type: 'json' };
import { HOUR_MS } from './times.ts';

export interface Parameter {
  name: string;
  units?: string;
  longName?: string;
  /** What the name already says, as `t2m` says its surface and level. */
  conditions: Record<string, number | undefined>;
}

const LOCAL_TABLES: Record<number, 'ecmwf' | 'ncep' | undefined> = {
  [CENTRE.ecmwf]: 'ecmwf',
  [CENTRE.ncep]: 'ncep',
};
/** ECMWF carries its GRIB 1 tables into GRIB 2 under this discipline. */
const ECMWF_DISCIPLINE = 192;

const parsed = new Map<string, Parameter[]>();

/** A row is `code|conditions|name|units|long name`. */
function listed(table: 'wmo' | 'ecmwf' | 'ncep', code: string): Parameter[] {
  const known = parsed.get(`${table} ${code}`);
  if (known) return known;
  const parameters = tables[table]
    .filter((row) => row.startsWith(`${code}|`))
    .map((row) => {
      const [, conditions, name, units, longName] = row.split('|');
      const pairs = [...conditions.matchAll(/(\w+)=(\S+)/g)].map(([, key, value]) => [key, Number(value)]);
      return { name, units: units || undefined, longName, conditions: Object.fromEntries(pairs) };
    });
  parsed.set(`${table} ${code}`, parameters);
  return parameters;
}

/** The entry that says most about the field; of two that say as much, the centre's own. */
export function parameterOf(field: Field): Parameter {
  const { edition, centre, periodStart, validTime } = field;
  const code = edition === 2 && field.code[0] === ECMWF_DISCIPLINE ? field.code.slice(1) : field.code;
  const local = LOCAL_TABLES[centre];
  const facts: Record<string, unknown> = {
    ...field,
    hours: (validTime - (periodStart ?? Number.NaN)) / HOUR_MS,
  };
  const detail = ({ conditions }: Parameter): number => Object.keys(conditions).length;
  const [best] = [...listed('wmo', code.join('.')), ...(local ? listed(local, code.join('.')) : [])]
    .filter(({ conditions }) => Object.entries(conditions).every(([key, value]) => facts[key] === value))
    .reverse()
    .sort((a, b) => detail(b) - detail(a));
  return best ?? { name: `var${code.join('_')}`, conditions: {} };
}
