import { createHash } from 'node:crypto';
import { accessSync, constants, existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix, resolve } from 'node:path';
import * as z from 'zod';
import { checkTemplate, fixedFolder, type Templates } from './catalog/in-place/templates.ts';
import { OWN_PREFIX } from './catalog/keys.ts';
import { Fault } from './errors.ts';

/** Compose files and consoles give an empty string for a setting that was left blank. */
function blankIsAbsent<T extends z.ZodType>(schema: T): z.ZodType<z.output<T>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema);
}

const optionalAmount = blankIsAbsent(z.coerce.number().positive().optional());

const environmentSchema = z.object({
  RASTERDRILL_DATA: blankIsAbsent(z.string().optional()),
  RASTERDRILL_CACHE: blankIsAbsent(z.string().optional()),
  RASTERDRILL_ALLOWED_SOURCES: z.string().default(''),
  RASTERDRILL_EE_SECRET: blankIsAbsent(z.string().optional()),
  TIMESERIES_DATA_PATH_TEMPLATE: blankIsAbsent(z.string().default('data/{datasetId}_{variableName}')),
  TIMESERIES_UNCERTAINTY_PATH_TEMPLATE: z.string().optional(),
  TIMESERIES_DATA_FILE_EXTENSIONS: z.string().default('.tif .nc .nc4 .zarr'),
  TIMESERIES_MAX_PROCESSING_TIME: blankIsAbsent(z.coerce.number().positive().default(5000)),
  TIMESERIES_SERVICE_BASE: z.string().default('timeseries-service/api/v1'),
  TIMESERIES_SERVICE_NAME: z.string().default('SKOPE Timeseries Service'),
  RASTERDRILL_INGEST_PART_BYTES: optionalAmount,
  RASTERDRILL_INGEST_LARGEST_FILE: optionalAmount,
  RASTERDRILL_INGEST_QUIET_MS: optionalAmount,
  RASTERDRILL_LARGEST_OPEN_ANSWER_MB: optionalAmount,
  RASTERDRILL_CDN_URL: blankIsAbsent(z.string().optional()),
  RASTERDRILL_CDN_SECONDS: blankIsAbsent(z.coerce.number().int().nonnegative().default(60)),
  XDG_CACHE_HOME: blankIsAbsent(z.string().optional()),
  HOME: blankIsAbsent(z.string().optional()),
});
type Environment = z.infer<typeof environmentSchema>;

export interface Settings {
  /** A folder or `s3://bucket[/prefix]`. */
  data: string;
  /** Where our own objects go, if not in `data`. */
  cache?: string;
  /** Prefixes (`s3://`, `https://`, `ee://` or a folder) that jobs may read. */
  allowedSources: readonly string[];
  /** The Secrets Manager secret that holds an Earth Engine key. */
  earthEngineSecret?: string;
  /** In bytes, for a caller who has not signed in. */
  largestOpenAnswer?: number;
  /** The cache in front of the API, and how long it may keep an answer. */
  cdn?: { url: string; cacheSeconds: number };
  templates: Templates;
  /** Ingest has a default for each. */
  ingest: { partBytes?: number; largestFile?: number; quietMs?: number };
  /** `base` has no slash at either end. */
  skope: { base: string; name: string; maxProcessingMs: number };
}

function words(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

function pathTemplates(env: Environment): string[] {
  const data = env.TIMESERIES_DATA_PATH_TEMPLATE.trim();
  const uncertainty = env.TIMESERIES_UNCERTAINTY_PATH_TEMPLATE?.trim() ?? `${data}_uncertainty`;
  checkTemplate('TIMESERIES_DATA_PATH_TEMPLATE', data);
  if (uncertainty) checkTemplate('TIMESERIES_UNCERTAINTY_PATH_TEMPLATE', uncertainty);
  return [data, uncertainty].filter(Boolean).map((template) => posix.normalize(template));
}

/** Templates that are places in the file system, as the deepest folder that holds them all and keys under it. */
function underCommonFolder(templates: readonly string[]): { root: string; keys: string[] } {
  const paths = templates.map((template) => resolve(template));
  let root = resolve(fixedFolder(paths[0]));
  while (!paths.every((path) => fixedFolder(path).startsWith(join(root, '/')))) root = dirname(root);
  return { root, keys: paths.map((path) => path.slice(join(root, '/').length)) };
}

/** Whether a folder can be written, or made. */
function isWritable(folder: string): boolean {
  let existing = resolve(folder);
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(existing, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** A folder of the user's own for each data folder, so that conversions outlast the process. */
function defaultCache(root: string, { XDG_CACHE_HOME, HOME }: Environment): string {
  const name = createHash('sha256').update(resolve(root)).digest('hex').slice(0, 16);
  const home = XDG_CACHE_HOME ?? (HOME && join(HOME, '.cache'));
  return home && isWritable(home)
    ? join(home, 'rasterdrill', name)
    : join(tmpdir(), `rasterdrill-cache-${process.getuid?.() ?? 'user'}`, name);
}

/** A read-only folder that already holds our objects is served as it is. */
function needsCache(root: string): boolean {
  return !root.startsWith('s3://') && !isWritable(root) && !existsSync(join(root, OWN_PREFIX));
}

/** Settings from environment variables, with a command's flags taking precedence. */
export function parseSettings(
  environment: Record<string, string | undefined>,
  flags: { data?: string; cache?: string } = {},
): Settings {
  const parsed = environmentSchema.safeParse(environment, { jitless: true });
  if (!parsed.success)
    throw new Fault('bad-request', `A setting is wrong:\n${z.prettifyError(parsed.error)}`);
  const env = parsed.data;
  const given = flags.data ?? env.RASTERDRILL_DATA;
  const templates = pathTemplates(env);
  const rootless = given === undefined && templates.some((template) => /^(\/|\.\.\/)/.test(template));
  const { root, keys } = rootless
    ? underCommonFolder(templates)
    : { root: given ?? '.', keys: templates.map((template) => template.replace(/^\//, '')) };
  const escaping = keys.find((key) => key.startsWith('../'));
  if (escaping)
    throw new Fault('bad-request', `The path template "${escaping}" leads outside the data root.`);
  return {
    data: root,
    cache:
      flags.cache ??
      env.RASTERDRILL_CACHE ??
      (rootless || needsCache(root) ? defaultCache(root, env) : undefined),
    allowedSources: words(env.RASTERDRILL_ALLOWED_SOURCES),
    earthEngineSecret: env.RASTERDRILL_EE_SECRET,
    largestOpenAnswer: env.RASTERDRILL_LARGEST_OPEN_ANSWER_MB && env.RASTERDRILL_LARGEST_OPEN_ANSWER_MB * 1e6,
    cdn: env.RASTERDRILL_CDN_URL
      ? { url: env.RASTERDRILL_CDN_URL, cacheSeconds: env.RASTERDRILL_CDN_SECONDS }
      : undefined,
    templates: {
      data: keys[0],
      uncertainty: keys[1] ?? '',
      extensions: words(env.TIMESERIES_DATA_FILE_EXTENSIONS),
    },
    ingest: {
      partBytes: env.RASTERDRILL_INGEST_PART_BYTES,
      largestFile: env.RASTERDRILL_INGEST_LARGEST_FILE,
      quietMs: env.RASTERDRILL_INGEST_QUIET_MS,
    },
    skope: {
      base: env.TIMESERIES_SERVICE_BASE.split('/').filter(Boolean).join('/'),
      name: env.TIMESERIES_SERVICE_NAME,
      maxProcessingMs: env.TIMESERIES_MAX_PROCESSING_TIME,
    },
  };
}
