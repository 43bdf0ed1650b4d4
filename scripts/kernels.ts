// Compiles the AssemblyScript under lib/codec/simd. The results are checked in, so that running from source needs
// no build. The sources end in .as, which keeps tsc and Biome away from a language that is not theirs.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { main as compile } from 'assemblyscript/asc';

const FOLDER = join(import.meta.dirname, '../lib/codec/simd');
/** Each is the path of a source, and of its result, without the extension. */
export const MODULES = ['kernels', 'planes', 'cells/cells', 'cells/print'].map((name) => join(FOLDER, name));
const OPTIONS = '-O3 --noAssert --runtime stub --enable simd --initialMemory 1 --outFile out.wasm'.split(' ');

/** The module as base64. */
export async function compileModule(module: string): Promise<string> {
  let binary = '';
  const { error, stderr } = await compile([`${basename(module)}.ts`, ...OPTIONS], {
    readFile(file) {
      const path = join(dirname(module), basename(file).replace(/\.ts$/, '.as'));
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
  for (const module of MODULES)
    writeFileSync(`${module}.json`, `${JSON.stringify(await compileModule(module))}\n`);
}
