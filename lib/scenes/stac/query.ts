// Conditions on items' properties, such as `eo:cloud_cover < 20`.
import { didYouMean, Fault } from '../../errors.ts';

/** By their sign: the name in the API's Query extension, and the test. CQL2 uses the signs themselves. */
const COMPARISONS = {
  '<=': { name: 'lte', holds: (order: number) => order <= 0 },
  '>=': { name: 'gte', holds: (order: number) => order >= 0 },
  '<>': { name: 'neq', holds: (order: number) => order !== 0 },
  '<': { name: 'lt', holds: (order: number) => order < 0 },
  '>': { name: 'gt', holds: (order: number) => order > 0 },
  '=': { name: 'eq', holds: (order: number) => order === 0 },
};
type Sign = keyof typeof COMPARISONS;

export interface Condition {
  property: string;
  sign: Sign;
  value: string | number | boolean;
}

/** One comparison, and what joins it to the next. */
const CONDITION =
  /\s*[`"]?([A-Za-z][\w:.-]*)[`"]?\s*(<=|>=|<>|!=|==?|<|>)\s*(?:'([^']*)'|"([^"]*)"|([^\s,&|<>=!'"]+))\s*(?:&&|,|and\b|$)/giy;

function literal(text: string): Condition['value'] {
  // Paths and rows such as 062 are text in STAC.
  if (/^[+-]?(0|[1-9]\d*|(?=\.\d))(\.\d*)?(e[+-]?\d+)?$/i.test(text)) return Number(text);
  return /^(true|false)$/.test(text) ? text === 'true' : text;
}

export function parseQuery(text: string): Condition[] {
  const matches = [...text.matchAll(CONDITION)];
  const rest = text.slice(matches.reduce((length, [whole]) => length + whole.length, 0));
  if (rest.trim() || matches.length === 0)
    throw new Fault(
      'bad-request',
      `The query cannot be read from "${rest.trim().slice(0, 60)}" on. Write comparisons joined by &&, such as --query 'eo:cloud_cover < 20 && platform = sentinel-2a'.`,
    );
  return matches.map(([, property, sign, single, double, bare]) => ({
    property: property.replace(/^properties\./, ''),
    sign: ({ '==': '=', '!=': '<>' }[sign] ?? sign) as Sign,
    value: single ?? double ?? literal(bare),
  }));
}

/** An item that lacks the property meets no condition on it. A list meets one if any of its members does. */
export function meets(properties: Record<string, unknown>, { property, sign, value }: Condition): boolean {
  const members = [Object.hasOwn(properties, property) ? (properties[property] ?? []) : []].flat();
  return members.some((member) => {
    const [a, b] = typeof value === 'number' ? [Number(member), value] : [String(member), String(value)];
    return !Number.isNaN(a) && COMPARISONS[sign].holds(a < b ? -1 : a > b ? 1 : 0);
  });
}

/** A property that no item has is a slip of the pen, and not a search with no result. */
export function refuseUnknownProperties(conditions: readonly Condition[], known: ReadonlySet<string>): void {
  const unknown = conditions.find(({ property }) => !known.has(property))?.property;
  if (unknown !== undefined && known.size > 0)
    throw new Fault('bad-request', `No item has a property "${unknown}".${didYouMean(unknown, known)}`);
}

/** The search parameters for the conditions, in an extension that the API declares. Without one, there are none. */
export function queryParameters(
  conditions: readonly Condition[],
  conformsTo: readonly string[],
  isPost: boolean,
): Record<string, unknown> {
  const declares = (pattern: RegExp): boolean =>
    conditions.length > 0 && conformsTo.some((uri) => pattern.test(uri));
  if (declares(/item-search#query$/)) {
    const query = new Map<string, object>();
    for (const { property, sign, value } of conditions)
      query.set(property, { ...query.get(property), [COMPARISONS[sign].name]: value });
    return { query: isPost ? Object.fromEntries(query) : JSON.stringify(Object.fromEntries(query)) };
  }
  if (!declares(/item-search#filter$/)) return {};
  if (isPost && declares(/\/cql2-json$/)) {
    const args = conditions.map(({ property, sign, value }) => ({ op: sign, args: [{ property }, value] }));
    return { 'filter-lang': 'cql2-json', filter: args.length > 1 ? { op: 'and', args } : args[0] };
  }
  if (isPost || !declares(/\/cql2-text$/)) return {};
  const terms = conditions.map(
    ({ property, sign, value }) =>
      `"${property}" ${sign} ${typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : value}`,
  );
  return { 'filter-lang': 'cql2-text', filter: terms.join(' AND ') };
}
