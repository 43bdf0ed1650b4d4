import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { decodeChunk, encodeChunk } from '../../lib/codec/differences.ts';
import { bytesOf } from '../../lib/codec/numbers.ts';
import { loadZstdDecoder } from '../../lib/codec/zstd.ts';
import { nodeVersions } from '../built/nodes.ts';
import { noise } from '../cube/support.ts';
import { projectRoot, run, tempFolder } from '../support/tools.ts';

const node20 = nodeVersions[0].path;
const shape = { size: 2, rows: 2, columns: 2, steps: 2000 };

const RECODE = `
import { decodeChunk, encodeChunk } from './lib/codec/differences.ts';
import { loadZstdDecoder } from './lib/codec/zstd.ts';
const shape = ${JSON.stringify(shape)};
const { numbers } = decodeChunk(Buffer.from(process.argv[2], 'hex'), shape, await loadZstdDecoder());
console.log(Buffer.from(await encodeChunk(numbers.slice(), shape)).toString('hex'));`;

test.skipIf(!node20)(
  'Node 20, which has no zstd of its own, reads our chunks and writes ones that we read',
  async () => {
    const outfile = join(tempFolder(), 'recode.mjs');
    await build({
      stdin: { contents: RECODE, resolveDir: projectRoot },
      bundle: true,
      platform: 'node',
      format: 'esm',
      outfile,
    });
    const numbers = bytesOf(Int16Array.from({ length: 8000 }, (_, i) => 5000 + noise(i) * 6));
    const ours = Buffer.from(await encodeChunk(numbers, shape));
    const theirs = Buffer.from((await run(node20, [outfile, ours.toString('hex')])).trim(), 'hex');
    expect(Math.max(ours.length, theirs.length)).toBeLessThan(numbers.length / 3);
    expect(decodeChunk(theirs, shape, await loadZstdDecoder()).numbers).toEqual(numbers);
  },
);
