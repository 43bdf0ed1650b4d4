// Compiles lib/codec/simd/kernels.wat. The result is checked in, so that running from source needs no build.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import wabt from 'wabt';

const FOLDER = join(import.meta.dirname, '../lib/codec/simd');

export async function compileKernels(): Promise<string> {
  const module = (await wabt()).parseWat('kernels.wat', readFileSync(join(FOLDER, 'kernels.wat'), 'utf8'));
  module.validate();
  return Buffer.from(module.toBinary({}).buffer).toString('base64');
}

if (import.meta.main)
  writeFileSync(join(FOLDER, 'kernels.json'), `${JSON.stringify(await compileKernels())}\n`);
