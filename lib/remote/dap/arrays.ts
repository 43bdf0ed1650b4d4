import { mapLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import { type ArrayFile, type ArrayInfo, type Slab, sizeOf } from '../../source/arrays.ts';
import { decoded, readAll, type WebClient } from '../web.ts';
import { type Endpoint, LARGEST_DESCRIPTION, responseUrl } from './endpoint.ts';
import { matchPrintedFills, type Printed, parseFloatAttribute, widened } from './rounding.ts';
import { type AttributeTable, type Declaration, parseDas, parseDds } from './syntax.ts';
import { type DapType, decodeNumbers, decodeTexts, NUMBER_TYPES } from './values.ts';

const LARGEST_TEXT = 64 * 1024 * 1024;
const LARGEST_SLAB = 2 ** 30;
/** What NetCDF leaves where nothing was written, and a server passes on. */
const DEFAULT_FILLS: Partial<Record<DapType, number>> = {
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  float32: 9.969209968386869e36,
  float64: 9.969209968386869e36,
};

/** Which way each value of a valid range's attribute faces. */
const OUTWARDS = new Map([
  ['valid_min', [-1]],
  ['valid_max', [1]],
  ['valid_range', [-1, 1]],
]);
const FILL_NAME = /^_?fill_?value$|missing_?value$/i;

function numbersOf(name: string, texts: readonly string[], type: DapType): number[] {
  if (type !== 'float32' && type !== 'float64') return texts.map(Number);
  return texts.map((text, at) =>
    widened(parseFloatAttribute(text, type), OUTWARDS.get(name)?.[at] ?? 0, type),
  );
}

function printedFills(table: AttributeTable | undefined): Printed[] {
  return [...(table?.attributes ?? [])].flatMap(([name, { type, values }]) =>
    FILL_NAME.test(name) && (type === 'float32' || type === 'float64')
      ? values.map((text) => parseFloatAttribute(text, type))
      : [],
  );
}

function attributesOf(table: AttributeTable | undefined): Pick<ArrayInfo, 'attributes' | 'attributeTypes'> {
  const [attributes, attributeTypes]: [ArrayInfo['attributes'], ArrayInfo['attributeTypes']] = [{}, {}];
  for (const [escaped, { type, values }] of table?.attributes ?? []) {
    const [name, numeric] = [decoded(escaped), NUMBER_TYPES.get(type)];
    const typed = numeric ? numbersOf(name, values, numeric) : values;
    attributes[name] = typed.length === 1 ? typed[0] : typed;
    attributeTypes[name] = numeric;
  }
  return { attributes, attributeTypes };
}

/** DAP2's only byte is unsigned, so servers mark NetCDF's signed ones, or give them away by a negative fill. */
function restoreSign(array: ArrayInfo): void {
  const { attributes, attributeTypes } = array;
  const marked = String(attributes._Unsigned).toLowerCase();
  if (marked !== 'false' && (marked === 'true' || !(Number(attributes._FillValue) < 0))) return;
  array.dataType = 'int8';
  for (const name of Object.keys(attributes).filter((name) => attributeTypes[name] === 'uint8')) {
    const signed = [...Int8Array.from([attributes[name]].flat(), Number)];
    attributes[name] = signed.length === 1 ? signed[0] : signed;
    attributeTypes[name] = 'int8';
  }
}

interface Served {
  array: ArrayInfo;
  type: string;
  /** Its name in a constraint. */
  id: string;
  fills: Printed[];
}

function served(
  { type, name, dimensions }: Declaration,
  group: string,
  id: string,
  table?: AttributeTable,
): Served {
  const path = `${group}/${decoded(name)}`;
  const numeric = NUMBER_TYPES.get(type);
  const array: ArrayInfo = {
    path,
    dataType: numeric ?? (type === 'string' || type === 'url' ? 'string' : undefined),
    defaultFill: numeric && DEFAULT_FILLS[numeric],
    dimensions: dimensions.map(({ name }, d) =>
      name ? `${group}/${decoded(name)}` : dimensions.length > 1 ? `${path}_${d}` : path,
    ),
    shape: dimensions.map(({ size }) => size),
    ...attributesOf(table),
  };
  if (type === 'byte') restoreSign(array);
  return { array, type, id, fills: printedFills(table) };
}

/** A structure becomes a group. A grid's maps count only where they are not also served by themselves. */
function flatten(
  declared: readonly Declaration[],
  das: AttributeTable | undefined,
  group = '',
  scope = '',
): Served[] {
  const maps: Served[] = [];
  const own = declared.flatMap((declaration) => {
    const { type, name, members, dimensions } = declaration;
    const table = das?.tables.get(name);
    if (type === 'structure' && dimensions.length === 0)
      return flatten(members, table, `${group}/${decoded(name)}`, `${scope}${name}.`);
    if (type !== 'grid' || members.length === 0) return served(declaration, group, scope + name, table);
    const [array, ...axes] = members;
    for (const axis of axes)
      maps.push(
        served(
          axis,
          group,
          `${scope}${name}.${axis.name}`,
          das?.tables.get(axis.name) ?? table?.tables.get(axis.name),
        ),
      );
    const named = array.dimensions.map((dimension, d) => ({
      ...dimension,
      name: dimension.name ?? axes[d]?.name,
    }));
    const attributes = table?.attributes.size ? table : table?.tables.get(array.name);
    return served({ ...array, name, dimensions: named }, group, `${scope}${name}.${array.name}`, attributes);
  });
  const paths = new Set(own.map(({ array }) => array.path));
  return [...own, ...maps.filter(({ array }) => !paths.has(array.path) && paths.add(array.path))];
}

/** An OPeNDAP dataset as arrays. Nothing is fetched but what is read. */
export async function openDapArrays(client: WebClient, { url, dds }: Endpoint): Promise<ArrayFile> {
  const das = parseDas(
    (await client.get(responseUrl(url, 'das'), (answer) => readAll(answer, LARGEST_DESCRIPTION))).toString(),
  );
  const variables = new Map(flatten(parseDds(dds), das).map((variable) => [variable.array.path, variable]));
  const fetchSlab = ({ id }: Served, { offset, count }: Slab, most: number): Promise<Buffer> => {
    const ranges = offset.map((first, d) => `[${first}:1:${first + count[d] - 1}]`).join('');
    return client.get(responseUrl(url, 'dods', id + ranges), (answer) => readAll(answer, most));
  };
  const whole = ({ shape }: ArrayInfo): Slab => ({ offset: shape.map(() => 0), count: shape });
  const global = [...das.tables].find(([name]) => /(^|_)global$/i.test(name))?.[1] ?? das;
  return {
    format: 'OPeNDAP',
    attributes: attributesOf(global).attributes,
    arrays: [...variables.values()].map(({ array }) => array),
    read: (requests) =>
      mapLimited(requests, 4, async ({ array, slab = whole(array) }) => {
        const variable = variables.get(array.path) as Served;
        const bytes = sizeOf(slab.count) * 8;
        if (bytes > LARGEST_SLAB)
          throw new Fault('bad-file', `${array.path.slice(1)} is too large to be read at once.`);
        const response = await fetchSlab(variable, slab, bytes + 2 ** 17);
        const values = decodeNumbers(response, variable.type, slab.count, variable.array.dataType as DapType);
        matchPrintedFills(values, variable.fills);
        return values;
      }),
    async readText(array) {
      const variable = variables.get(array.path) as Served;
      const { shape } = variable.array;
      return decodeTexts(
        await fetchSlab(variable, whole(variable.array), LARGEST_TEXT),
        variable.type,
        shape,
      );
    },
  };
}
