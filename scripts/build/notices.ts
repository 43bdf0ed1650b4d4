import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Metafile } from 'esbuild';

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
/** These reach a bundle already minified, inside the explorer's page. */
const IN_THE_EXPLORER = ['leaflet', 'uplot', 'topojson-client', 'world-atlas', 'swagger-ui-dist'];

/** Writes the licences of the packages in a bundle, as they ask of anyone who passes their code on. */
export async function writeNotices(root: string, metafile: Metafile, path: string): Promise<void> {
  const folders = new Set([
    ...Object.keys(metafile.inputs).flatMap(
      (input) => PACKAGE_FOLDER.exec(input.replace(/^commonjs:/, ''))?.[0] ?? [],
    ),
    ...IN_THE_EXPLORER.map((name) => `node_modules/${name}`),
  ]);
  const packagesByText = new Map<string, string[]>();
  for (const folder of [...folders].sort().map((relative) => resolve(root, relative))) {
    const { name, version, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
    const files = (await readdir(folder)).filter((file) =>
      /^(licen[cs]e|copying|notice)(\.\w+)?$/i.test(file),
    );
    const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8')));
    const text = texts.join('\n').trim() || `Licence: ${license}`;
    packagesByText.set(text, [...(packagesByText.get(text) ?? []), `${name} ${version}`]);
  }
  const sections = [...packagesByText].map(([text, packages]) => `${packages.join('\n')}\n\n${text}\n`);
  await writeFile(path, sections.join(`\n${'-'.repeat(80)}\n\n`));
}
