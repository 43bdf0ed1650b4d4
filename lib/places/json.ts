import JSON5 from 'json5';
import { Fault, messageOf } from '../errors.ts';

const PYTHON_WORDS: Record<string, string> = { True: 'true', False: 'false', None: 'null', nan: 'NaN' };
/** Texts and comments are matched first, so that nothing within them is changed. */
const TOKENS =
  /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\/\/.*|\/\*[\s\S]*?\*\/|#.*|[“„”][^“”\n]*[“”]|−|\b(?:True|False|None|nan)\b/g;

/** Puts right what Python prints, what word processors make of quotes, and comments that start with `#`. */
function mended(token: string): string {
  if (token[0] === '#') return '';
  if (/^[“„”]/.test(token)) return JSON.stringify(token.slice(1, -1));
  return token === '−' ? '-' : (PYTHON_WORDS[token] ?? token);
}

/** JSON as it is edited by hand: with comments, trailing commas, single quotes or NaN. */
export function parseLenientJson(text: string, name: string): unknown {
  try {
    return JSON5.parse(text.replace(TOKENS, mended));
  } catch (error) {
    const cause = messageOf(error)
      .replace('JSON5: ', '')
      .replace(/at (\d+):(\d+)/, 'in row $1, column $2');
    throw new Fault('bad-file', `${name} is not valid JSON: ${cause}.`);
  }
}
