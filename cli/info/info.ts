import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { type Cause, causeLines, fewNames, fewWarnings } from '../../lib/catalog/causes.ts';
import { Fault } from '../../lib/errors.ts';
import type { Input } from '../../lib/ingest/inputs/input.ts';
import { withTellingNames } from '../../lib/ingest/inputs/input-names.ts';
import { resolveInputs } from '../../lib/ingest/inputs/inputs.ts';
import { counted } from '../../lib/ingest/pipeline/report.ts';
import { isUrl } from '../../lib/remote/allow-list.ts';
import type { Warning } from '../../lib/warnings.ts';
import { printWarnings } from '../errors/print.ts';
import { credentialsOf } from '../ingest.ts';
import { readOptionsFile } from '../ingest-files.ts';
import { printable } from '../progress.ts';
import { questionFor, type VariableInfo, variablesOf } from './describe.ts';
import { type Gathered, gather } from './gather.ts';

export interface InfoFlags {
  options?: string;
  anonymous?: boolean;
  requesterPays?: boolean;
  format: 'text' | 'json';
}

/** Files that belong together, and would make one dataset. */
interface GroupInfo {
  files: string[];
  format: string;
  variables: VariableInfo[];
  skipped: Cause[];
  warnings: Warning[];
  command: string;
}

const MOST_FILES_IN_COMMAND = 8;
const MOST_VALUES_SHOWN = 12;

function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** `series` takes a word for a file only if it has a slash or a dot, and one that starts with a dash for a flag. */
function fileWord({ address }: Input): string {
  if (isUrl(address)) return address;
  const path = relative('.', address);
  if (path.startsWith('..')) return address;
  return path.startsWith('-') || !path.includes('.') ? `./${path}` : path;
}

function variableLines({ name, units, longName, grid, time, method, dimensions }: VariableInfo): string[] {
  const calendar = time.calendar && time.calendar !== 'standard' ? `, ${time.calendar} calendar` : '';
  const span = time.steps === 1 ? time.start : `${time.start} to ${time.end}`;
  const extent = grid.extent?.map((side) => Number(side.toPrecision(7))).join(',');
  const shown = (values: readonly (number | string)[]): string =>
    values.length <= MOST_VALUES_SHOWN
      ? values.join(', ')
      : `${values.slice(0, 3).join(', ')} … ${values.at(-1)} (${values.length})`;
  return [
    `${name}${units ? ` (${units})` : ''}${longName ? `: ${longName}` : ''}`,
    `  grid    ${grid.description}${extent ? `; box ${extent}` : ''}`,
    `  time    ${counted(time.steps, 'step')}, ${span}${time.kind === 'dates' ? calendar : ' (no dates)'}${method ? `; method: ${method}` : ''}`,
    ...dimensions.map(
      (one) => `  select  ${one.name}${one.units ? ` (${one.units})` : ''}: ${shown(one.values)}`,
    ),
  ];
}

function groupLines({ files, format, variables, skipped, command }: GroupInfo): string[] {
  // Variables on the same grid and times share those lines.
  const headings = new Map<string, string[]>();
  for (const [heading, ...facts] of variables.map(variableLines))
    if (!headings.get(facts.join('\n'))?.push(heading)) headings.set(facts.join('\n'), [heading]);
  const indented = (lines: readonly string[]): string[] => ['', ...lines.map((line) => `  ${line}`)];
  return [
    `${files.length > 1 ? `${files.length} files (${fewNames(files)})` : files[0]}: ${format}`,
    ...[...headings].flatMap(([facts, names]) => indented([...names, ...facts.split('\n')])),
    ...(skipped.length > 0 ? indented(causeLines(skipped).map((line) => `Skipped ${line}`)) : []),
    '',
    'Try:',
    `  ${command}`,
  ];
}

/** The words that name a group's files to `series`: what the user typed, where that means just these files. */
function filesFor({ inputs, meshes }: Gathered, named: readonly string[], total: number): string[] {
  const needed = new Set([...inputs, ...meshes]);
  // After its first word, `series` takes only files that exist.
  const canRepeat = named.length <= MOST_FILES_IN_COMMAND && named.slice(1).every(existsSync);
  if (canRepeat && needed.size === total && total > 1)
    return named.map((word) => (/[/.*]/.test(word) ? word : `./${word}`));
  const some = inputs.slice(0, isUrl(inputs[0].address) ? 1 : MOST_FILES_IN_COMMAND);
  return [...new Set([...some, ...meshes])].map(fileWord);
}

export async function printInfo(named: string[], flags: InfoFlags): Promise<void> {
  const { anonymous, requesterPays } = flags;
  const options = flags.options ? await readOptionsFile(flags.options) : {};
  const credentials = named.some(isUrl) ? await credentialsOf({}) : undefined;
  const request = { dataset: 'info', options, credentials, anonymous, requesterPays };
  const inputs = withTellingNames(await resolveInputs(named, request), options);
  const { groups, meshesOnly, failures } = await gather(inputs, request);
  const described = [...groups].map(([group, gathered]): GroupInfo => {
    const { format, findings, skipped, warnings } = gathered;
    const variables = variablesOf(group, findings);
    const words = [
      ...filesFor(gathered, named, inputs.length),
      ...questionFor(group, variables, findings),
      ...(flags.options ? ['--options', flags.options] : []),
    ];
    return {
      files: group.files.map(({ name }) => name),
      format,
      variables,
      skipped: [...skipped.values()],
      warnings: fewWarnings([...warnings, ...[...findings.values()].flatMap((one) => one.warnings)]),
      command: `rasterdrill series ${words.map(shellWord).join(' ')}`,
    };
  });
  const print = (lines: readonly string[]): void => {
    if (flags.format === 'text') console.log(lines.map(printable).join('\n'));
  };
  if (flags.format === 'json') console.log(JSON.stringify({ datasets: described }, null, 2));
  for (const [index, group] of described.entries()) {
    print([...(index > 0 ? [''] : []), ...groupLines(group)]);
    printWarnings(group.warnings);
  }
  for (const mesh of described.length === 0 ? meshesOnly : [])
    print([
      `${mesh.name}: a mesh and no data. Name its data files too, or try:`,
      `  rasterdrill mesh info ${shellWord(fileWord(mesh))}`,
    ]);
  if (failures.length > 0) throw new Fault('bad-file', causeLines(failures).join('\n'));
}
