import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';

/** The files of the explorer and of the API reference, by name, as text. */
export type ExplorerAssets = Record<string, string>;

/** Bundles `web/` on the spot, as a checkout needs. A build replaces this module with its result. */
export async function explorerAssets(): Promise<ExplorerAssets> {
  const { build } = await import('esbuild');
  const web = join(import.meta.dirname, '../../../web');
  const { outputFiles } = await build({
    entryPoints: ['main.ts', 'docs.ts', 'style.css'].map((name) => join(web, name)),
    outdir: web,
    write: false,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    loader: { '.png': 'dataurl' },
  });
  const { resolve } = createRequire(import.meta.url);
  const copied = {
    'index.html': join(web, 'index.html'),
    'docs.html': join(web, 'docs.html'),
    'countries.json': resolve('world-atlas/countries-50m.json'),
    'swagger-ui.css': resolve('swagger-ui-dist/swagger-ui.css'),
    'swagger-ui-bundle.js': resolve('swagger-ui-dist/swagger-ui-bundle.js'),
  };
  const assets: ExplorerAssets = Object.fromEntries(
    outputFiles.map(({ path, text }) => [basename(path), text]),
  );
  for (const [name, path] of Object.entries(copied)) assets[name] = await readFile(path, 'utf8');
  return assets;
}
