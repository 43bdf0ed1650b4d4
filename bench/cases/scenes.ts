import { existsSync } from 'node:fs';
import { readdir, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { mosaic } from '../../lib/scenes/mosaic.ts';
import { withScratch } from '../../lib/scratch.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { warmPageCache } from '../page-cache.ts';
import { measure, PYTHON } from '../processes.ts';
import { atMost, faster, median, type Row, size, within } from '../report.ts';
import type { Bench } from './queries.ts';

const SCRIPT = join(import.meta.dirname, '../python/scenes.py');
const NDVI = 'ndvi=where(SCL == 4 || SCL == 5, (B08 - B04) / (B08 + B04))';
const ROUNDS = 3;

/** The bytes that a composite reads from its scenes. */
async function bytesRead(request: Parameters<typeof mosaic>[0]): Promise<number> {
  const { read } = FolderStore.prototype;
  let bytes = 0;
  FolderStore.prototype.read = async function (this: FolderStore, key, options) {
    const result = await read.call(this, key, options);
    if (key.endsWith('.tif')) bytes += result?.bytes.length ?? 0;
    return result;
  };
  try {
    await withScratch((out) => mosaic(request, { out }));
    return bytes;
  } finally {
    FolderStore.prototype.read = read;
  }
}

/** A cloud-masked median NDVI of 24 scenes of 2,000 × 2,000 cells. Both sides are whole commands that write a COG. */
export async function* scenes({ inputs, command }: Bench): AsyncIterable<Row> {
  const folder = join(inputs.folder, 'scenes');
  if (!existsSync(folder)) {
    await measure(PYTHON, [SCRIPT, 'generate', `${folder}-${process.pid}`]);
    await rename(`${folder}-${process.pid}`, folder);
  }
  await warmPageCache(folder);
  const request = {
    source: `${folder}/%F/{band}.tif`,
    expression: NDVI,
    period: 'year',
    reducer: 'median',
  } as const;
  const flags = Object.entries(request).map(([name, value]) => `--${name}=${value}`);
  const [ours, theirs]: Awaited<ReturnType<typeof measure>>[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    await withScratch(async (out) => {
      ours.push(await measure(process.execPath, [command, 'mosaic', ...flags, '--out', out]));
      theirs.push(await measure(PYTHON, [SCRIPT, 'median', folder, join(out, 'peer.tif')]));
      if (round === 0)
        await measure(PYTHON, [SCRIPT, 'compare', join(out, '2021.tif'), join(out, 'peer.tif')]);
    });
  }
  const [ourTime, theirTime] = [ours, theirs].map((runs) => median(runs.map(({ ms }) => ms)));
  yield faster('Masked median of 24 scenes, against rasterio and NumPy on every core', ourTime, theirTime, 1);
  const alone = await withScratch((out) =>
    measure(PYTHON, [SCRIPT, 'median', folder, join(out, 'peer.tif'), '1']),
  );
  yield faster('The same, against rasterio and NumPy on one thread', ourTime, alone.ms);
  yield atMost('Its peak memory', Math.max(...ours.map(({ memory }) => memory)), 2 ** 30, size);

  const files = (await readdir(folder, { recursive: true })).filter((name) => name.endsWith('.tif'));
  const sizes = await Promise.all(files.map(async (name) => (await stat(join(folder, name))).size));
  // The field lies in one of each band's 16 tiles. Headers are read too.
  const read = await bytesRead({ ...request, bbox: [15.01, 45.13, 15.02, 45.14] });
  yield within(
    "Bytes read for one field, against the scenes' size",
    read,
    sizes.reduce((a, b) => a + b),
    0.125,
    size,
  );
}
