import { chmod, copyFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type BuildOptions, build, type Metafile } from 'esbuild';
import { writeNotices } from './notices.ts';
import {
  computedExplorer,
  englishZod,
  namedCommonJsExports,
  oneStartingChunk,
  requiredBuiltins,
} from './plugins.ts';

export const ROOT = resolve(import.meta.dirname, '../..');
export const DIST = join(ROOT, 'dist');

const COMMON = {
  absWorkingDir: ROOT,
  bundle: true,
  platform: 'node',
  format: 'esm',
  // Each dynamic import becomes a file that is read only when it is used.
  splitting: true,
  outExtension: { '.js': '.mjs' },
  metafile: true,
  plugins: [computedExplorer],
  logLevel: 'error',
} satisfies BuildOptions;

/** Bundles with every dependency inside, so that it runs where there is no node_modules. */
async function bundleWhole(outdir: string, options: BuildOptions): Promise<Metafile> {
  await rm(outdir, { recursive: true, force: true });
  const { metafile } = await build({
    ...options,
    ...COMMON,
    outdir,
    plugins: [
      computedExplorer,
      englishZod,
      requiredBuiltins,
      namedCommonJsExports,
      ...(options.plugins ?? []),
    ],
    // Only the AWS SDK's ES modules can be pruned.
    mainFields: ['module', 'main'],
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'none',
    banner: {
      js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
    },
  });
  await writeNotices(ROOT, metafile, join(outdir, 'THIRD-PARTY-NOTICES.txt'));
  return metafile;
}

/** `api/`: the API Lambda's code. */
export async function buildApi(dist: string): Promise<Metafile> {
  const entry = 'functions/api.ts';
  const options = { entryPoints: { index: entry }, target: 'node24' };
  const draft = await bundleWhole(join(dist, 'api'), options);
  return bundleWhole(join(dist, 'api'), { ...options, plugins: [oneStartingChunk(ROOT, entry, draft)] });
}

/** `app/`: the command, its background process and the other Lambdas. It is also the image's build context. */
export async function buildApp(dist: string): Promise<Metafile> {
  const folder = join(dist, 'app');
  const metafile = await bundleWhole(folder, {
    entryPoints: {
      cli: 'cli/main.ts',
      worker: 'cli/server/worker.ts',
      'threads-entry': 'cli/server/threads-entry.ts',
      runtime: 'functions/runtime.ts',
      ingest: 'functions/ingest.ts',
      jobs: 'functions/jobs.ts',
      'access-check': 'functions/access-check.ts',
      smoke: 'scripts/smoke.ts',
    },
    target: 'node20.15',
  });
  await chmod(join(folder, 'cli.mjs'), 0o755);
  await copyFile(join(ROOT, 'functions/Dockerfile'), join(folder, 'Dockerfile'));
  return metafile;
}

export async function buildDeployables(dist: string): Promise<void> {
  await Promise.all([buildApi(dist), buildApp(dist)]);
}

/** `library/`: what `import` gives. Dependencies stay outside, to be shared with the program that imports it. */
export async function buildLibrary(dist: string): Promise<void> {
  const options = {
    ...COMMON,
    outdir: join(dist, 'library'),
    packages: 'external',
    target: 'node20.15',
  } as const;
  await rm(options.outdir, { recursive: true, force: true });
  await build({ ...options, entryPoints: { index: 'lib/index.ts' } });
  await build({ ...options, entryPoints: { cdk: 'infra/index.ts' } });
}
