import type { Command } from 'commander';
import { isFault, messageOf } from '../../lib/errors.ts';
import type { Warning } from '../../lib/warnings.ts';
import { printable } from '../progress.ts';
import { inFlagWords, settingsHint } from './flag-words.ts';
import { plainChoices, suggestionFor } from './suggestions.ts';
import { usageError } from './usage.ts';

const SYSTEM_ERRORS: Record<string, (path: string) => string> = {
  ENOENT: (path) => `There is no file or folder ${path}.`,
  EACCES: (path) => `This user may not use ${path}. Check its permissions, or choose another place.`,
  EPERM: (path) => `This user may not use ${path}. Check its permissions, or choose another place.`,
  EROFS: (path) => `${path} is read-only. Choose another place; --cache moves the converted data.`,
  EISDIR: (path) => `${path} is a folder, where a file is needed.`,
  ENOTDIR: (path) => `Part of ${path} is a file, where a folder is needed.`,
  EEXIST: (path) => `${path} is a file, where a folder is needed.`,
  ENOSPC: (path) => `The disk is full, at ${path}. TMPDIR moves the temporary files.`,
};

let running: Command | undefined;

function printLines(text: string): void {
  console.error(text.split('\n').map(printable).join('\n'));
}

/** Has a command and all under it explain wrong usage, and word other messages by their own flags. */
export function explainErrors(command: Command): void {
  command.configureOutput({
    outputError: (complaint) => printLines(`rasterdrill: ${usageError(command, complaint)}`),
  });
  command.hook('preAction', (_, action) => {
    running = action;
  });
  command.commands.forEach(explainErrors);
}

/** Messages in the running command's words, and then once how to give any setting that they ask for. */
function worded(messages: readonly string[]): string[] {
  const options = running?.options ?? [];
  const hint = running?.opts().options ? undefined : settingsHint(messages.join('\n'), options);
  return [...messages.map((message) => inFlagWords(message, options)), ...(hint ? [hint] : [])];
}

function explained(error: unknown): string {
  const { code = '', path = 'a path that was given' } = Object(error) as NodeJS.ErrnoException;
  const said = isFault(error) ? error.message : (SYSTEM_ERRORS[code]?.(path) ?? messageOf(error));
  const [message, ...hint] = worded([plainChoices(said)]);
  const values = new Map(
    running?.options.map((one) => [one.long ?? '', running?.getOptionValue(one.attributeName())]),
  );
  // The parent has the words as they were typed, flags included.
  const suggestion = suggestionFor(message, { words: running?.parent?.args ?? [], values });
  return [suggestion ? `${message.replace(/\.?$/, '.')} ${suggestion}` : message, ...hint].join('\n');
}

export function printError(error: unknown): void {
  printLines(`rasterdrill: ${explained(error)}`);
}

export function printWarnings(warnings: readonly Warning[] = []): void {
  const lines = worded(warnings.map(({ message }) => message));
  for (const [index, line] of lines.entries())
    printLines(index < warnings.length ? `Warning: ${line}` : line);
}
