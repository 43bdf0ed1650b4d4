import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cached } from '../concurrency.ts';
import { Fault } from '../errors.ts';

export interface GdalOptions {
  /** The only raster drivers that the tool has, for reading and writing. By default, all. */
  drivers?: readonly string[];
  /** Lets GDAL fetch URLs and use the cloud credentials. Only for sources that the operator has allowed. */
  network?: boolean;
  /** Lets GDAL look for `.aux.xml`, `.ovr` and other files beside its input. */
  sidecars?: boolean;
  /** GDAL configuration options, and any other environment variables. */
  config?: Record<string, string>;
  timeoutSeconds?: number;
  /** Enforced where `prlimit` exists, as it does on Linux. */
  memoryBytes?: number;
  /** Paths, and what messages call them. */
  names?: Record<string, string>;
  /** What GDAL is needed to read, for the message where it is not installed. */
  purpose?: string;
  /** For standard input. */
  input?: string;
  signal?: AbortSignal;
}

const HOW_TO_INSTALL = process.env.AWS_LAMBDA_FUNCTION_NAME
  ? 'This service was deployed without Docker, and so has none. Deploy it with Docker, or use "rasterdrill ingest" on a machine that has GDAL.'
  : 'Install it with "sudo apt-get install gdal-bin" (Debian, Ubuntu), "brew install gdal" (macOS) or "conda install -c conda-forge gdal".';

/** The same work may succeed on a machine that has GDAL. */
export class GdalMissing extends Fault {
  constructor(tool: string, purpose?: string) {
    const need = purpose ? `Reading ${purpose} needs GDAL` : 'This needs GDAL';
    super('unsupported', `${need}, and ${tool} was not found. ${HOW_TO_INSTALL}`);
  }
}

const TIMEOUT_SECONDS = 840;
const MEMORY_BYTES = 2 ** 31;
const PRLIMIT = '/usr/bin/prlimit';

/** curl refuses a proxy of unknown scheme before it opens any connection. */
const NO_ROUTE = 'none://none';
const OFFLINE = {
  CPL_VSIL_CURL_ALLOWED_FILENAME: 'none',
  GDAL_HTTP_PROXY: NO_ROUTE,
  GDAL_HTTPS_PROXY: NO_ROUTE,
  all_proxy: NO_ROUTE,
  PROJ_NETWORK: 'OFF',
  AWS_NO_SIGN_REQUEST: 'YES',
};
/** What an offline tool needs to find itself and its data. Credentials are not among it. */
const INHERITED =
  /^(PATH|HOME|TMPDIR|TEMP|SYSTEMROOT|(DY)?LD_LIBRARY_PATH|GDAL_DATA|GDAL_DRIVER_PATH|PROJ_(LIB|DATA)|HDF5_PLUGIN_PATH)$/i;

const driverLists = new Map<string, Promise<string[]>>();

async function driversOtherThan(wanted: readonly string[], purpose?: string): Promise<string> {
  const all = await cached(driverLists, process.env.PATH ?? '', async () => {
    const listing = await runGdal('gdalinfo', ['--formats'], { purpose });
    return [...listing.matchAll(/^ {2}(\S.*?) -[a-z, ]+- /gm)].map((match) => match[1]);
  });
  return all.filter((driver) => !wanted.includes(driver)).join(',');
}

async function environmentFor({
  drivers,
  network,
  sidecars,
  config,
  purpose,
}: GdalOptions): Promise<NodeJS.ProcessEnv> {
  const inherited = Object.entries(process.env).filter(([name]) => network || INHERITED.test(name));
  return {
    ...Object.fromEntries(inherited),
    GDAL_CACHEMAX: '128',
    GDAL_VRT_ENABLE_PYTHON: 'NO',
    HDF5_USE_FILE_LOCKING: 'FALSE',
    // OpenBLAS, which Debian's GDAL links, would reserve memory for a thread on every core.
    OPENBLAS_NUM_THREADS: '1',
    ...(!sidecars && { GDAL_PAM_ENABLED: 'NO', GDAL_DISABLE_READDIR_ON_OPEN: 'EMPTY_DIR' }),
    ...(!network && OFFLINE),
    ...(drivers && { GDAL_SKIP: await driversOtherThan(drivers, purpose) }),
    ...config,
  };
}

function withoutPaths(message: string, names: Record<string, string> = {}): string {
  const named = Object.entries(names).reduce(
    (text, [path, name]) => text.replaceAll(path, () => name),
    message,
  );
  return named.replace(/(?<![\w:/])\/[^\s'"`]*rasterdrill-[^\s'"`:,]*/g, 'a temporary file').slice(0, 400);
}

/** Runs one of GDAL's command-line tools and gives its standard output. Nothing else starts GDAL. */
export async function runGdal(
  tool: string,
  args: readonly string[],
  options: GdalOptions = {},
): Promise<string> {
  const { signal, timeoutSeconds = TIMEOUT_SECONDS, memoryBytes = MEMORY_BYTES } = options;
  const env = await environmentFor(options);
  const limited = existsSync(PRLIMIT);
  const [command, ...rest] = [
    ...(limited ? [PRLIMIT, `--data=${memoryBytes}`, '--core=0'] : []),
    tool,
    ...args,
  ];
  const limits = {
    timeout: Math.ceil(timeoutSeconds * 1000),
    killSignal: 'SIGKILL' as const,
    maxBuffer: 2 ** 28,
  };
  return new Promise((resolve, reject) => {
    const child = execFile(command, rest, { env, signal, ...limits }, (error, stdout, stderr) => {
      // GDAL can report a failed read and still exit with 0. But gdalinfo reads no values, and calls it an error
      // that the corners of a full disc lie off the Earth.
      const reported = tool === 'gdalinfo' && !error ? undefined : /^ERROR \d+: (.*)$/m.exec(stderr)?.[1];
      if (signal?.aborted) reject(signal.reason);
      else if (error?.code === 'ENOENT' || (error?.code === 127 && stderr.startsWith('prlimit')))
        reject(new GdalMissing(tool, options.purpose));
      else if (error?.killed)
        reject(new Fault('timeout', `GDAL was stopped after ${timeoutSeconds} seconds.`));
      else if (error || reported) {
        const cause = reported ?? (stderr.trim() || `it ended with ${error?.signal ?? error?.code}`);
        reject(new Fault('bad-file', `GDAL failed: ${withoutPaths(cause, options.names)}`));
      } else resolve(stdout);
    });
    // A tool that ends early closes the pipe, and its own error says why.
    child.stdin?.on('error', () => undefined).end(options.input);
  });
}
