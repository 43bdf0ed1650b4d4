import { causeLines, fewNames, fewWarnings } from '../../lib/catalog/causes.ts';
import { listNames } from '../../lib/errors.ts';
import { counted, replacementNotes } from '../../lib/ingest/pipeline/report.ts';
import type { IngestObserver } from '../../lib/services.ts';
import { type ProgressBar, printable, progressBar } from '../progress.ts';

/** A log has no bar, so there a long ingest gets a line this often. */
const PROGRESS_LINE_MS = 10_000;
const MOST_LINES = 10;

function say(lines: readonly string[], print = console.log): void {
  for (const line of lines) print(printable(line));
}

/** Shows each ingest under `serve`: its start, its progress, and how each file fared. */
export function terminalObserver(): IngestObserver {
  let bar: ProgressBar | undefined;
  return {
    began(dataset, names) {
      const into = dataset === undefined ? '' : ` into ${dataset}`;
      const subject = names.length === 1 ? names[0] : `${names.length} files (${fewNames(names)})`;
      say([`Ingesting ${subject}${into}`]);
      bar?.end();
      bar = progressBar(dataset ?? names[0]);
      let lastLine = Date.now();
      return (done, total) => {
        bar?.update(done, total);
        if (process.stderr.isTTY || Date.now() - lastLine < PROGRESS_LINE_MS) return;
        lastLine = Date.now();
        say([`  ${dataset ?? names[0]}: ${Math.floor((100 * done) / total)}%`]);
      };
    },
    ended(dataset, states) {
      bar?.end();
      const done = states.filter(({ state }) => state === 'done');
      const variables = new Set(done.flatMap((one) => one.variables ?? []));
      const holds = variables.size > 0 ? listNames(variables) : 'a mesh';
      const causes = (wanted: string): string[] =>
        causeLines(
          states.flatMap(({ name, state, cause = '' }) => (state === wanted ? { name, reason: cause } : [])),
          MOST_LINES,
        );
      say([
        ...(done.length > 0
          ? [`  ${dataset ?? done[0].name} is ready: ingested ${holds} from ${counted(done.length, 'file')}`]
          : []),
        ...done
          .flatMap((one) => replacementNotes(one.name, one).map((note) => `  ${note}`))
          .slice(0, MOST_LINES),
        ...causeLines(done.flatMap(({ skipped }) => skipped ?? [])).map((line) => `  Skipped ${line}`),
        ...causes('waiting').map((line) => `  Waiting: ${line}`),
      ]);
      const warnings = fewWarnings(done.flatMap((one) => one.warnings ?? []));
      say(
        [
          ...warnings.map(({ message }) => `Warning: ${message}`),
          ...causes('failed').map((line) => `Failed: ${line}`),
        ],
        console.error,
      );
    },
  };
}
