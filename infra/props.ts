import type {
  aws_logs as logs,
  aws_s3 as s3,
  aws_secretsmanager as secrets,
  aws_sns as sns,
} from 'aws-cdk-lib';

/** The settings of SKOPE's timeseries service. Templates are keys under the data root. */
export interface SkopeProps {
  /** @default 'data/{datasetId}_{variableName}' */
  readonly dataPathTemplate?: string;
  /** Empty turns it off. @default the data template + '_uncertainty' */
  readonly uncertaintyPathTemplate?: string;
  /** @default ['.tif', '.nc', '.nc4', '.zarr'] */
  readonly dataFileExtensions?: readonly string[];
  /** In milliseconds. @default 5000 */
  readonly maxProcessingTime?: number;
  /** @default 'timeseries-service/api/v1' */
  readonly serviceBase?: string;
  /** @default 'SKOPE Timeseries Service' */
  readonly serviceName?: string;
}

export type ReadAccess = 'public' | 'iam' | { readonly issuer: string; readonly audience: readonly string[] };

export interface RasterdrillProps {
  /** @default a new private, encrypted bucket that outlives the stack */
  readonly bucket?: s3.IBucket;
  /** The folder of the bucket that is the data root. @default the whole bucket */
  readonly prefix?: string;
  readonly skope?: SkopeProps;
  /** Who may query. Uploads and jobs always need IAM. @default 'public', but an API that is private is not opened */
  readonly readAccess?: ReadAccess;
  /** The `s3://`, `https://` and `ee://` prefixes that jobs may read, and `gs://` or `drive://` ones to export to. @default none */
  readonly allowedSources?: readonly string[];
  /** Holds the JSON key of an Earth Engine service account. */
  readonly earthEngineSecret?: secrets.ISecret;
  /** Requests a second, and in a burst, on each route. @default 100 and 200 */
  readonly throttle?: { readonly rate: number; readonly burst: number };
  /** Reserves this many Lambdas for the API, and allows it no more. @default no reservation */
  readonly apiConcurrency?: number;
  /** In MB: the largest answer for a caller who has not signed in. @default no limit but a request's own */
  readonly largestOpenAnswer?: number;
  /** In US dollars, for the whole account. The alarm topic hears as a month's bill nears it. @default none */
  readonly monthlyBudget?: number;
  /** Puts CloudFront in front, at `cdnUrl`. @default false */
  readonly cloudFront?: boolean;
  /** How long CloudFront may serve an answer before it asks whether the data has changed. @default 60 */
  readonly cacheSeconds?: number;
  /** With `false`, nothing is built with Docker, and formats and jobs that need GDAL are refused. @default true */
  readonly docker?: boolean;
  /** For ingest and jobs. @default that of the machine that builds the image; without Docker, 'arm64' */
  readonly workerArchitecture?: 'arm64' | 'x86_64';
  /** @default one month */
  readonly logRetention?: logs.RetentionDays;
  /** Where alarms go. @default a new topic */
  readonly alarmTopic?: sns.ITopic;
  /** In MB. @default 1769, which is one whole core */
  readonly apiMemory?: number;
  /** In MB, for ingest and jobs. @default 3008, the most that a new account may use */
  readonly workerMemory?: number;
  /** Reserves this many Lambdas for ingest, and allows it no more. @default 2 batches at once, not reserved */
  readonly ingestConcurrency?: number;
  /** How many parts of one job run at once. @default 4 */
  readonly jobConcurrency?: number;
  /** How many steps of all jobs together run at once. @default jobConcurrency */
  readonly totalJobConcurrency?: number;
  /** @internal The build's output, for tests that make their own. */
  readonly buildFolder?: string;
}
