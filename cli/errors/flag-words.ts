// The library's messages name parameters as the API does. This puts them in the command line's words.
import type { Option } from 'commander';

/** Parameters whose flag has another name. */
const FLAG_NAMES: Record<string, string> = { geometry: 'shape' };

/** Names that are also settings of `dataset.json`, which messages always put in quotes. */
const SETTINGS = ['crs', 'units', 'time', 'calendar', 'variables', 'title'];
const ONLY_SETTINGS =
  /"(fillValue|fileNamePattern|time(Start|Step|Units|OriginFormat)|accumulation|stamps|scaling|messages|networkReach)"/;

/** A parameter's name is often a plain word too, so it is taken for one only between words such as these. */
const BEFORE =
  /(\b(with|without|give|set|use|add|needs?|out|drop|try|meant?|or) |--[\w-]+( \S+)?(,| and| or) )$/i;
const AFTER = /^([.,;:?)]|$| (and|or|for|to|too|instead|as well|here)\b)/;
const SENTENCE_START = /(^|[.?;] |\n)$/;
const AS_SUBJECT = /^(:| [a-z])/;

/** An address, a quotation, a name in backticks, or a word with any `=value`. */
const TOKEN =
  /\w+:\/\/\S+|"[^"\n]*"|`[^`\n]*`|(?<![\w./\\-])[a-z][a-zA-Z]*(?![\w/\\-]|\.\w)(=(?:[^\s,;)]|,(?=\S))*[^\s.,;:?)])?/g;

/** Rewrites the parameters in a message as the flags among `options`, and leaves users' own words alone. */
export function inFlagWords(message: string, options: readonly Option[]): string {
  const flags = new Map(options.map((option) => [option.attributeName(), option]));
  const flagFor = (name: string): Option | undefined => flags.get(name) ?? flags.get(FLAG_NAMES[name]);
  let worded = '';
  let end = 0;
  for (const { 0: token, index } of message.matchAll(TOKEN)) {
    worded += message.slice(end, index);
    end = index + token.length;
    const quote = /^["`]/.exec(token)?.[0];
    const [, name = '', value] = /^(\w+)(?:=(.+))?$/s.exec(quote ? token.slice(1, -1) : token) ?? [];
    const flag = flagFor(name);
    const after = message.slice(end);
    const readsAsParameter =
      (BEFORE.test(worded) && (quote !== undefined || AFTER.test(after))) ||
      (SENTENCE_START.test(worded) && quote === undefined && AS_SUBJECT.test(after));
    const isParameter =
      quote === '"'
        ? !SETTINGS.includes(name) &&
          !/Did you mean $/.test(worded) &&
          (readsAsParameter || /[A-Z]/.test(name))
        : value !== undefined || quote === '`' || /[A-Z]/.test(name) || readsAsParameter;
    if (!flag?.long || !isParameter) worded += token;
    else worded += value === undefined || flag.isBoolean() ? flag.long : `${flag.long} ${value}`;
  }
  const whole = worded + message.slice(end);
  return flags.has('shape') ? whole.replace(/(--\w+ \S+ or )a geometry/, '$1--shape FILE') : whole;
}

/** Says how a setting is given, where a message asks for one and the command takes a file of them. */
export function settingsHint(message: string, options: readonly Option[]): string | undefined {
  if (!options.some(({ long }) => long === '--options') || message.includes('--options')) return undefined;
  if (!ONLY_SETTINGS.test(message)) return undefined;
  return 'Settings go in a JSON file, such as dataset.json, which you name with --options FILE.';
}
