import type { Draft } from '../../catalog/commits/commit.ts';
import type { Replacement } from '../../catalog/commits/replacements.ts';
import type { Origin } from '../../catalog/records/record.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import type { DatasetOptions } from '../../source/options.ts';
import type { Source, SourceRequest } from '../../source/source.ts';
import type { Warning } from '../../warnings.ts';
import type { ConvertSourceOptions } from './convert-source.ts';

export type UseSource<T> = (source: Source, origin: Origin) => Promise<T>;

/** What readers need to know of the dataset that a file is to join. */
export type KnownOfDataset = Pick<SourceRequest, 'formerVariables'>;

/** What differs between the ways in: a command, an upload, an import job. In a job, both types must be JSON. */
export interface Ingestion<Input, Failure> {
  folder: CubeFolder;
  options?: DatasetOptions;
  /** Where two inputs disagree with each other, the earlier is kept. */
  inputs(): Promise<readonly Input[]>;
  /** Opens an input for as long as `use` runs. */
  open<T>(input: Input, use: UseSource<T>, known?: KnownOfDataset): Promise<T>;
  /** Makes an error the failure of that input alone, or throws it to end the whole ingest. */
  failureOf(error: unknown, input: Input): Failure;
  /** Decoded bytes in one part. Without it, each input is one part. */
  partBytes?: number;
  /** About how many bytes an input decodes to, so that small ones can share a part. */
  estimateBytes?(input: Input): number;
  /** Whether this ingest replaces the steps from a stored origin, which `arriving` then need not agree with. */
  isReplaced?(stored: Origin, arriving: Origin): boolean;
  /** A file that is ingested again keeps what it gave to variables that are not asked for this time. */
  keepsOtherVariables?: boolean;
  /** Changes the stored variables, both for the check and in the commit. */
  adjust?(variables: Draft['variables']): void;
  /** Runs in each attempt to commit, once the manifest has been read. It may throw. */
  beforeCommit?(draft: Draft): void | Promise<void>;
  /** A warning on a replacement, where that is a cause for doubt. */
  warnOf?(replacement: Replacement): Warning | undefined;
  writeOptions?: ConvertSourceOptions;
}
