import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { type Cause, causeLines, fewNames, fewWarnings } from '../../lib/catalog/causes.ts';
import { Fault, isFault, listNames } from '../../lib/errors.ts';
import { type FileGroup, joinGroup, outlineOfFile } from '../../lib/ingest/grouping/file-group.ts';
import { withTellingNames } from '../../lib/ingest/inputs/input-names.ts';
import { type Input, resolveInputs } from '../../lib/ingest/inputs/inputs.ts';
import { withInput } from '../../lib/ingest/inputs/open-input.ts';
import { checkSource } from '../../lib/ingest/pipeline/check-source.ts';
import { counted } from '../../lib/ingest/pipeline/report.ts';
import { isUrl } from '../../lib/remote/allow-list.ts';
import { createServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import type { Warning } from '../../lib/warnings.ts';
import { printWarnings } from '../errors/print.ts';
import { credentialsOf } from '../ingest.ts';
import { readOptionsFile } from '../ingest-files.ts';
import { printable, progressBar } from '../progress.ts';
import { examine, type Findings, questionFor, type VariableInfo, variablesOf } from './describe.ts';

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

interface Gathered extends Pick<GroupInfo, 'format' | 'skipped' | 'warnings'> {
  inputs: Input[];
  findings: Map<string, Findings>;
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

export async function printInfo(named: string[], flags: InfoFlags): Promise<void> {
  const { anonymous, requesterPays } = flags;
  const options = flags.options ? await readOptionsFile(flags.options) : {};
  const credentials = named.some(isUrl) ? await credentialsOf({}) : undefined;
  const request = { dataset: 'info', options, credentials, anonymous, requesterPays };
  const inputs = withTellingNames(await resolveInputs(named, request), options);
  const store = new MemoryStore();
  const services = createServices(parseSettings({}), { data: store, own: store });
  const groups: FileGroup[] = [];
  const gathered = new Map<FileGroup, Gathered>();
  const failures: Cause[] = [];
  const meshes: Input[] = [];
  const bar = progressBar('Reading');
  for (const [done, input] of inputs.entries()) {
    bar.update(done, inputs.length);
    try {
      await withInput(
        services,
        input,
        async () => inputs,
        request,
        async (source) => {
          checkSource(source, new Map(), () => false);
          if (source.meshOnly) return void meshes.push(input);
          const group = joinGroup(groups, outlineOfFile(input.name, source));
          const { format, skipped, warnings = [] } = source;
          const own: Gathered = gathered.get(group) ?? {
            format,
            inputs: [],
            skipped: [],
            warnings: [],
            findings: new Map(),
          };
          await examine(source, own.findings).catch((error) => {
            group.files.pop();
            throw error;
          });
          gathered.set(group, own);
          own.inputs.push(input);
          own.skipped.push(...skipped.filter(({ name }) => !own.skipped.some((one) => one.name === name)));
          own.warnings.push(...warnings);
        },
      );
    } catch (error) {
      if (!isFault(error)) throw error;
      failures.push({ name: input.name, reason: error.message });
    }
  }
  bar.end();

  const described = [...gathered].map(
    ([group, { inputs: own, findings, format, skipped, warnings }]): GroupInfo => {
      const variables = variablesOf(group, findings);
      // After its first word, `series` takes only files that exist.
      const isAsTyped =
        own.length + meshes.length === inputs.length && own.length > 1 && named.slice(1).every(existsSync);
      const files =
        isAsTyped && (named.length === 1 || named.length <= MOST_FILES_IN_COMMAND)
          ? named.map((word) => (/[/.*]/.test(word) ? word : `./${word}`))
          : [...own.slice(0, isUrl(own[0].address) ? 1 : MOST_FILES_IN_COMMAND), ...meshes].map(fileWord);
      const words = [
        ...files,
        ...questionFor(group, variables, findings),
        ...(flags.options ? ['--options', flags.options] : []),
      ];
      return {
        ...{ files: own.map(({ name }) => name), format, variables, skipped },
        warnings: fewWarnings([...warnings, ...[...findings.values()].flatMap((one) => one.warnings)]),
        command: `rasterdrill series ${words.map(shellWord).join(' ')}`,
      };
    },
  );
  if (flags.format === 'json') console.log(JSON.stringify({ datasets: described }, null, 2));
  for (const [index, group] of described.entries()) {
    if (flags.format === 'text')
      console.log([...(index > 0 ? [''] : []), ...groupLines(group)].map(printable).join('\n'));
    printWarnings(group.warnings);
  }
  if (meshes.length > 0 && described.length === 0 && flags.format === 'text') {
    const names = listNames(meshes.map(({ name }) => name));
    console.log(
      printable(
        `${names}: a mesh and no data. Name its data files too, or try: rasterdrill mesh info ${shellWord(fileWord(meshes[0]))}`,
      ),
    );
  }
  if (failures.length > 0) throw new Fault('bad-file', causeLines(failures).join('\n'));
}
