import type { Command } from 'commander';
import { closestName } from '../../lib/errors.ts';

/** Flags that people expect from other tools, and what to type here. The first that the command has is offered. */
const EXPECTED: [typed: RegExp, ...instead: string[]][] = [
  [/^(lat|lon|lng|latitude|longitude|x|y|coords?|location|lonlat|latlon)$/, '--point LON,LAT'],
  [/^(from|since|begin|start-?(date|time))$/, '--start TIME'],
  [/^(to|until|stop|end-?(date|time))$/, '--end TIME'],
  [/^(time|date|year)$/, '--start TIME --end TIME'],
  [/^(o|output|outfile|output-?(file|dir))$/, '--out PATH'],
  [/^(geometry|polygon|geojson|shapefile|shp|region|aoi|wkt)$/, '--shape FILE'],
  [/^(box|bounds|extent)$/, '--bbox W,S,E,N'],
  [/^(level|lev|plev|depth|height|member|sel|dim)$/, '--select DIMENSION:VALUE'],
  [/^(resample|freq|frequency|groupby|monthly|daily|yearly|annual)$/, '--period PERIOD'],
  [/^(stat|statistic|statistics|agg|aggregate)$/, '--stats LIST', '--reducer NAME'],
  [/^(dir|folder|root|path|bucket)$/, '--data ROOT'],
  [/^(name|id)$/, '--dataset ID'],
  [/^(json|csv|f)$/, '--format FORMAT'],
  [/^(config|settings|fill-?value|nodata|file-?name-?pattern|time-?(step|start))$/, '--options FILE'],
  [/^p$/, '--port NUMBER', '--point LON,LAT'],
];

/** Commands that people expect, and the one that does that here. */
const EXPECTED_COMMANDS: [typed: RegExp, instead: string][] = [
  [/^(ls|list)$/, 'datasets'],
  [/^(rm|remove|drop)$/, 'delete'],
  [/^(add|import|upload|load|convert)$/, 'ingest'],
  [/^(describe|inspect|show|dump)$/, 'info'],
  [/^(query|get|point|extract|timeseries|drill|plot|chart)$/, 'series'],
  [/^(start|run|server|open)$/, 'serve'],
];

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

function forUnknownFlag(command: Command, typed: string): string | undefined {
  const flags = command.options.flatMap(({ long }) => long ?? []);
  const name = typed.replace(/^-+|=.*$/g, '');
  if (/^-[\d.]/.test(typed)) return 'Write coordinates with commas and no spaces, as in --point -81.4,35.9.';
  if (
    /^(v|var|vars|variables?)$/i.test(name) &&
    command.registeredArguments.some((one) => /^var/.test(one.name()))
  )
    return `Name the variable after the file or dataset: ${pathOf(command)} FILE VARIABLE`;
  const [, ...offers] = EXPECTED.find(([pattern]) => pattern.test(name.toLowerCase())) ?? [];
  const offer = offers.find((one) => flags.includes(one.split(' ')[0])) ?? closestName(name, flags);
  return offer && `Did you mean ${offer}?`;
}

function forUnknownCommand(command: Command, typed: string): string | undefined {
  const names = command.commands.map((one) => one.name());
  if (names.includes('info') && /[./]/.test(typed))
    return `To see what it holds: ${pathOf(command)} info ${typed}`;
  const expected = EXPECTED_COMMANDS.find(([pattern]) => pattern.test(typed))?.[1];
  const offer = expected && names.includes(expected) ? expected : closestName(typed, names);
  return offer ? `Did you mean ${offer}?` : `The commands are: ${names.join(', ')}.`;
}

/** Commander's complaint about the words typed, followed by what to type instead. */
export function usageError(command: Command, complaint: string): string {
  const said = complaint
    .replace(/^error: /, '')
    .replace(/\n\(Did you mean.*\)/, '')
    .trim()
    .replace(/\.?$/, '.');
  const flag = /^unknown option '(.*)'/.exec(said)?.[1];
  const name = /^unknown command '(.*)'/.exec(said)?.[1];
  const [, value, choices] = /argument '(.*)' is invalid\. Allowed choices are (.*)\.$/.exec(said) ?? [];
  const choice = choices && closestName(value, choices.split(', '));
  const advice =
    (flag && forUnknownFlag(command, flag)) ??
    (name && forUnknownCommand(command, name)) ??
    (choice && `Did you mean ${choice}?`);
  const required = command.options.filter(({ mandatory }) => mandatory).map(({ flags }) => flags);
  const usage =
    /^(missing|too many|required option)/.test(said) &&
    `Usage: ${[pathOf(command), ...required, command.usage()].join(' ')}`;
  return [
    advice ? `${said} ${advice}` : said,
    usage,
    `"${pathOf(command)} --help" has the options and examples.`,
  ]
    .filter(Boolean)
    .join('\n');
}
