import { mergeRuns } from '../../catalog/merging/merge.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { DatasetOptions } from '../../source/options.ts';
import type { Source } from '../../source/source.ts';
import type { ConvertSourceOptions } from './convert-source.ts';
import { convertedOf } from './outcomes.ts';
import { ingest } from './pipeline.ts';
import { type IngestReport, reportOf } from './report.ts';

export interface IngestOptions extends Omit<ConvertSourceOptions, 'pieces'> {
  options?: DatasetOptions;
}

/** Ingests a source that is already open, such as a mosaic. On failure the dataset stays as it was. */
export async function ingestSource(
  folder: CubeFolder,
  source: Source,
  origin: Origin,
  { options, ...writeOptions }: IngestOptions = {},
): Promise<IngestReport> {
  const { signal } = writeOptions;
  let appends = false;
  const [outcome] = await ingest(
    {
      folder,
      options,
      writeOptions,
      inputs: async () => [source],
      open: (_, use) => use(source, origin),
      failureOf(error): never {
        throw error;
      },
      beforeCommit({ variables }) {
        appends = variables.size > 0;
      },
    },
    { signal },
  );
  // The data is safe by now, and the next commit takes up a merge that fails.
  if (appends) await mergeRuns(folder, { signal }).catch(() => undefined);
  return reportOf(convertedOf(outcome)[0]);
}
