import { readSnapshot } from '../../catalog/commits/commit.ts';
import { withStaging } from '../../catalog/commits/staging.ts';
import { mergeRuns } from '../../catalog/merging/merge.ts';
import { sameOrigin } from '../../catalog/records/combine.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { DatasetOptions } from '../../source/options.ts';
import type { Source } from '../../source/source.ts';
import { type ConvertSourceOptions, checkSource, convertSource, variableNames } from './convert-source.ts';
import { publish } from './publish.ts';

export interface IngestOptions extends Omit<ConvertSourceOptions, 'pieces'> {
  options?: DatasetOptions;
}

export interface IngestReport {
  format: string;
  variables: string[];
  skipped: Source['skipped'];
}

/** Converts every variable of a source and commits them together. On failure the dataset stays as it was. */
export async function ingestSource(
  folder: CubeFolder,
  source: Source,
  origin: Origin,
  settings: IngestOptions = {},
): Promise<IngestReport> {
  const { keys, variables: stored } = await readSnapshot(folder);
  checkSource(source, stored, (other) => sameOrigin(other, origin));
  const variables = await withStaging(folder, async (staging) => {
    const converted = await convertSource(staging.folder, source, origin, settings);
    const refused = await publish(staging, [{ ...converted, title: settings.options?.title }]);
    for (const refusal of refused.values()) throw refusal;
    return variableNames(converted);
  });
  // The data is safe by now, and the next commit takes up a merge that fails.
  if (keys.size > 0) await mergeRuns(folder, { signal: settings.signal }).catch(() => undefined);
  return { format: source.format, variables, skipped: source.skipped };
}
