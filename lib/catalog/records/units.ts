/** Names for one and the same unit. Nothing here converts: `Pa` and `hPa` stay apart. */
const SPELLINGS: Record<string, RegExp> = {
  K: /^(kelvins?|(deg|degrees?|°)_?k(elvin)?)$/i,
  degC: /^(celsius|℃|(deg|degrees?|°)_?c(elsius)?)$/i,
  degF: /^(fahrenheit|(deg|degrees?|°)_?f(ahrenheit)?)$/i,
  degree: /^(deg|degrees?|°)$/i,
  m: /^met(er|re)s?$/i,
  mm: /^millimet(er|re)s?$/i,
  cm: /^centimet(er|re)s?$/i,
  km: /^kilomet(er|re)s?$/i,
  g: /^grams?$/i,
  kg: /^(kg|kilograms?)$/i,
  s: /^(secs?|seconds?)$/i,
  min: /^(mins|minutes?)$/i,
  h: /^(hrs?|hours?)$/i,
  d: /^days?$/i,
  month: /^(mon|months?)$/i,
  yr: /^years?$/i,
  Pa: /^pascals?$/i,
  hPa: /^(hpa|mb|mbar|millibars?|hectopascals?)$/i,
  W: /^watts?$/i,
  J: /^joules?$/i,
  '%': /^percent(age)?$/i,
  '1': /^(dimensionless|unitless)$/i,
};

const FACTOR = /^([\p{L}_°℃%]+)(?:\^?([+-]?\d+))?$/u;

/** The factors in order, such as `kg^1 m^-2 s^-1`. They never cancel: `g/g` is not `m3/m3`. */
function canonical(units: string): string {
  const text = units
    .trim()
    .replaceAll('**', '^')
    .replaceAll('²', '2')
    .replaceAll('³', '3')
    .replace(/\b(deg|degrees?) (?=(c|k|f|celsius|kelvin|fahrenheit)\b)/gi, '$1_')
    .replace(/ per /g, '/')
    .replace(
      /\/\s*\(([^()/]+)\)$/,
      (_, group: string) => `/${group.trim().replace(/[\s*·]+|\.(?!\d)/g, '/')}`,
    );
  const factors: string[] = [];
  let sign = 1;
  for (const token of text.split(/(\/)|[\s*·]+|\.(?!\d)/).filter(Boolean)) {
    if (token === '/') {
      sign = -sign;
      continue;
    }
    const [, name, power = '1'] = FACTOR.exec(token) ?? ['', token];
    if (/[()]/.test(name)) return text;
    const symbol = Object.keys(SPELLINGS).find((key) => SPELLINGS[key].test(name)) ?? name;
    if (symbol !== '1') factors.push(`${symbol}^${sign * Number(power)}`);
    sign = 1;
  }
  return factors.sort().join(' ');
}

/** Whether two spellings name the same unit, as `kg/m2/s` and `kg m**-2 s**-1` do. */
export function sameUnits(a = '', b = ''): boolean {
  return a === b || canonical(a) === canonical(b);
}
