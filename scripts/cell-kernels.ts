// Compiles the AssemblyScript in lib/codec/simd/cells. The results are checked in, so that running from source
// needs no build. Its files end in .as, which keeps tsc and Biome away from a language that is not theirs.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { main as compile } from 'assemblyscript/asc';

export const FOLDER = join(import.meta.dirname, '../lib/codec/simd/cells');
export const MODULES = ['cells', 'print'];
const OPTIONS = '-O3 --noAssert --runtime stub --enable simd --initialMemory 1 --outFile out.wasm'.split(' ');

/** The module as base64. */
export async function compileModule(name: string): Promise<string> {
  let binary = '';
  const { error, stderr } = await compile([`${name}.ts`, ...OPTIONS], {
    readFile(file) {
      const path = join(FOLDER, basename(file).replace(/\.ts$/, '.as'));
      return existsSync(path) ? readFileSync(path, 'utf8') : null;
    },
    writeFile(_, contents) {
      binary = Buffer.from(contents).toString('base64');
    },
    listFiles: () => [],
  });
  if (error) throw new Error(`${error.message}\n${stderr}`);
  return binary;
}

if (import.meta.main) {
  for (const name of MODULES)
    writeFileSync(join(FOLDER, `${name}.json`), `${JSON.stringify(await compileModule(name))}\n`);
}
