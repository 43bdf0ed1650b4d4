// Files as a dataset, with nothing converted: the steps of `ingestInputs`, less the writing.
import { fewWarnings } from '../../../lib/catalog/causes.ts';
import { contributeEach, type Draft } from '../../../lib/catalog/commits/contribute.ts';
import { originId } from '../../../lib/catalog/commits/replacements.ts';
import type { Dataset, Variable } from '../../../lib/catalog/dataset.ts';
import type { VariableRecord } from '../../../lib/catalog/records/record.ts';
import { digestOf } from '../../../lib/catalog/upload-states.ts';
import { cached, mapLimited } from '../../../lib/concurrency.ts';
import { withTellingNames } from '../../../lib/ingest/inputs/input-names.ts';
import { resolveInputs } from '../../../lib/ingest/inputs/inputs.ts';
import { checkSource } from '../../../lib/ingest/pipeline/check-source.ts';
import type { Converted } from '../../../lib/ingest/pipeline/convert-source.ts';
import {
  asFault,
  IngestFailed,
  type IngestRequest,
  type IngestSummary,
} from '../../../lib/ingest/pipeline/ingest-inputs.ts';
import { overlapsAmong } from '../../../lib/ingest/pipeline/named-inputs.ts';
import { reportOf } from '../../../lib/ingest/pipeline/report.ts';
import type { Services } from '../../../lib/services.ts';
import { LacksVariables } from '../../../lib/source/options.ts';
import type { Warning } from '../../../lib/warnings.ts';
import { OpenFiles } from './open-files.ts';
import { FileVariables } from './variables.ts';

export interface FilesDataset extends Dataset {
  /** What ingesting the files would report, but for suspected fills, which show only as cells are read. */
  summary: IngestSummary;
  /** The doubts about the files of these variables, such as steps that one took from another. */
  fileWarnings(names: readonly string[]): Warning[];
  /** Removes what was downloaded or unpacked, and fails if a file has changed meanwhile. */
  close(): Promise<void>;
}

type Opened = Converted & { name: string };
type Failure = IngestSummary['failures'][number];

const FILES_AT_ONCE = 4;

/** Opens files, folders, patterns and URLs. Like `ingestInputs`, it throws `IngestFailed` if any is refused. */
export async function openFiles(services: Services, request: IngestRequest): Promise<FilesDataset> {
  const { dataset: id, options = {}, signal, onProgress } = request;
  const inputs = withTellingNames(await resolveInputs(request.inputs, request), options);
  const files = new OpenFiles(services, inputs, request);
  const variables = new FileVariables();
  const summary: IngestSummary = { files: [], failures: [], warnings: [] };
  try {
    let done = 0;
    const outcomes = await mapLimited(inputs, FILES_AT_ONCE, async (input): Promise<Opened | Failure> => {
      try {
        const file = await files.open(input);
        checkSource(file.source, new Map(), () => false);
        const { format, skipped, meshOnly, warnings } = file.source;
        const described = { format, skipped, meshOnly, warnings, origin: file.origin, decodedBytes: 0 };
        return { ...described, name: input.name, variables: await variables.recordsOf(file) };
      } catch (error) {
        signal?.throwIfAborted();
        return { name: input.name, fault: asFault(error) };
      } finally {
        onProgress?.(++done, inputs.length);
      }
    });
    const opened = outcomes.filter((one) => 'origin' in one);
    const draft: Draft = { variables: new Map() };
    const { refused, replacements } = contributeEach(draft, opened);
    const { nameOf, warnOf } = overlapsAmong(new Map(inputs.map(({ key, name }) => [key, name])));
    const byOrigin = new Map(opened.map((file) => [originId(file.origin), file]));
    for (const replacement of replacements) {
      const parties = [replacement.winner, replacement.loser].flatMap(
        (one) => byOrigin.get(originId(one)) ?? [],
      );
      for (const party of parties) party.replacements = [...(party.replacements ?? []), replacement];
      const warning = warnOf?.(replacement);
      if (warning) parties[0].warnings = [...(parties[0].warnings ?? []), warning];
    }
    summary.files = opened
      .filter((file) => !refused.has(file))
      .map((file) => ({ name: file.name, ...reportOf(file, nameOf) }));
    summary.warnings = fewWarnings(summary.files.flatMap(({ warnings }) => warnings ?? []));
    summary.failures = [
      // Where files are split by variable, those of the others were simply not asked for.
      ...outcomes
        .filter((one) => 'fault' in one)
        .filter(({ fault }) => !(fault instanceof LacksVariables && opened.length > 0)),
      ...Array.from(refused, ([{ name }, fault]) => ({ name, fault })),
    ];
    if (summary.failures.length > 0) throw new IngestFailed(summary);

    const made = new Map<string, Promise<Variable>>();
    return {
      id,
      title: options.title,
      variableNames: [...draft.variables.keys()],
      variable: (name) =>
        cached(made, name, async () => {
          const record = draft.variables.get(name) as VariableRecord;
          return variables.variableOf(record, digestOf(JSON.stringify([name, options, record.origins])));
        }),
      summary,
      fileWarnings: (names) =>
        fewWarnings(
          names
            .flatMap((name) => draft.variables.get(name)?.origins ?? [])
            .flatMap((origin) => byOrigin.get(originId(origin))?.warnings ?? []),
        ),
      close: () => files.close(),
    };
  } catch (error) {
    await files.close().catch(() => undefined);
    throw error;
  }
}
