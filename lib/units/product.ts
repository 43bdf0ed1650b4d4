/** Units as a number times words with powers: `kg m-2` is 1 × { kg: 1, m: -2 }. The words need not be known. */
export interface Product {
  factor: number;
  powers: ReadonlyMap<string, number>;
}

const LONGEST_UNITS = 200;
const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';

/** Phrases that producers write, and the UDUNITS spelling of each. */
const PHRASES: [RegExp, string][] = [
  [/^\[(.*)\]$/, '$1'],
  [/^\(?0 ?(-|to) ?1\)?$|^[-~]$/, '1'],
  [/ of water( equivalent)?| w\.?e\.?(?= |\/|$)/gi, ''],
  [/\b(deg|degrees?)[ .]+(?=(c|k|f|celsius|kelvin|fahrenheit|true)\b)/gi, '$1_'],
  [/° (?=[CFK]\b)/g, '°'],
  [/ per /gi, '/'],
  [/\*\*/g, '^'],
  [/[⁻−]/g, '-'],
  // In `mm/3hr` the 3 belongs under the line.
  [/\/\s*(\d+) ?(h|hrs?|hours?|d|days?|mins?)\b/g, '/($1 $2)'],
];

const TOKEN =
  /\s*(?:(?<number>\d+(?:\.\d+)?(?:e[+-]?\d+)?)|(?<word>[\p{L}_°℃℉%‰]+)|(?<mark>[()/*·]|\.(?!\d)))/iuy;
const POWER = /\^\(([+-]?\d+)\)|\^?([+-]?\d+)(?!\.?\d)/y;

export function multiply(a: Product, b: Product, power = 1): Product {
  const powers = new Map(a.powers);
  for (const [word, own] of b.powers) powers.set(word, (powers.get(word) ?? 0) + own * power);
  return {
    factor: a.factor * b.factor ** power,
    powers: new Map([...powers].filter(([, sum]) => sum !== 0)),
  };
}

export const ONE: Product = { factor: 1, powers: new Map() };

/** Reads UDUNITS' grammar: `kg m-2 s-1`, `kg/m^2/s`, `W/(m2 K)`, `0.1 mm`. Gives nothing for other text. */
export function parseProduct(units: string): Product | undefined {
  if (units.length > LONGEST_UNITS || units.trim() === '') return undefined;
  const text = PHRASES.reduce(
    (written, [phrase, spelling]) => written.replace(phrase, spelling),
    [...units.trim()]
      .map((char) => (SUPERSCRIPTS.includes(char) ? SUPERSCRIPTS.indexOf(char) : char))
      .join(''),
  ).trim();
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const product = (inBrackets: boolean): Product | undefined => {
    let [result, sign, due] = [ONE, 1, true];
    while (at < text.length) {
      const { number, word, mark } = take(TOKEN)?.groups ?? {};
      if (mark === ')') return inBrackets && !due ? result : undefined;
      if (mark && mark !== '(') {
        [sign, due] = [mark === '/' ? -1 : 1, true];
        continue;
      }
      const part = word
        ? { factor: 1, powers: new Map([[word, 1]]) }
        : number
          ? { ...ONE, factor: Number(number) }
          : mark && product(true);
      if (!part || part.factor === 0) return undefined;
      const [, bracketed, power = bracketed ?? 1] = take(POWER) ?? [];
      [result, sign, due] = [multiply(result, part, sign * Number(power)), 1, false];
    }
    return inBrackets || due ? undefined : result;
  };
  return product(false);
}

/** As CF writes units: `kg m-2 s-1`. */
export function productText({ factor, powers }: Product): string {
  const words = [...powers].map(([word, power]) => (power === 1 ? word : `${word}${power}`));
  return [...(factor === 1 && words.length > 0 ? [] : [Number(factor.toPrecision(12))]), ...words].join(' ');
}
