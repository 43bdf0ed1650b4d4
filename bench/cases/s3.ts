import { datasetPrefix } from '../../lib/catalog/keys.ts';
import { readManifest } from '../../lib/catalog/records/manifest.ts';
import { objectsOf, readRecord } from '../../lib/catalog/records/record.ts';
import { ingestSource } from '../../lib/ingest/pipeline/ingest-source.ts';
import { computedVariable } from '../../lib/source/computed.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { CELL, NORTH } from '../inputs.ts';
import { type Cost, dollarsPerMillion, modelledApi } from '../modelled-s3.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyPoint } from '../places.ts';
import { atMost, duration, type Row, rounded, size, within } from '../report.ts';
import { type Bench, QUERY_CASES } from './queries.ts';

const point = (side: number): object => ({ point: anyPoint(side) });

function costRow(name: string, cost: Cost): Row {
  const result = `${cost.requests} GET${cost.requests > 1 ? 's' : ''}, ${size(cost.bytes)}, $${rounded(dollarsPerMillion(cost))} a million`;
  return { name: `Modelled S3: ${name}`, ours: duration(cost.ms), result };
}

/** Half of what format 1 read for this question. */
const LARGE_BOX_BYTES = 29e6;

export async function* s3({ inputs }: Bench): AsyncIterable<Row> {
  for (const name of ['plain', 'wide']) await inputs.stored(name);
  await warmPageCache(inputs.storedFolder('plain'));
  const store = new FolderStore(inputs.root);
  // This loads the code, so that the cold figures are of the caches alone.
  await modelledApi(store)('plain', point(512));
  const ask = modelledApi(store);
  const [cold, warm] = [await ask('plain', point(512)), await ask('plain', point(512))];
  yield atMost('Cold point: round trips in sequence', cold.roundTrips, 4);
  yield atMost('Warm point: GETs', warm.requests, 1);
  yield atMost('… bytes', warm.bytes, 64 * 1024, size);
  yield atMost(
    'Cold point on 7200×3600: bytes',
    (await modelledApi(store)('wide', point(3600))).bytes,
    256 * 1024,
    size,
  );
  yield costRow('cold point', cold);
  for (const { name, place } of QUERY_CASES) {
    // Those that read the whole cube are bound by the network alone, and their answers are too large for one response.
    if (/1,000|ragged/.test(name)) continue;
    const costs: Cost[] = [];
    for (let round = 0; round < 5; round++) costs.push(await ask('plain', place()[0]));
    yield costRow(
      name.replace(/^\w/, (letter) => letter.toLowerCase()),
      costs.sort((a, b) => a.ms - b.ms)[2],
    );
    if (name === 'Mean of a 480×480 box')
      yield atMost(
        '… most bytes of five',
        Math.max(...costs.map(({ bytes }) => bytes)),
        LARGE_BOX_BYTES,
        size,
      );
  }
}

export async function* appends(): AsyncIterable<Row> {
  const SIDE = 256;
  const { store, operations } = counted(new MemoryStore());
  const folder = { store, prefix: datasetPrefix('daily') };
  const transform = [0, CELL, 0, NORTH, 0, -CELL];
  for (let day = 0; day < 365; day++) {
    const variable = computedVariable({
      name: 't',
      dataType: 'int16',
      grid: { spec: { kind: 'affine', width: SIDE, height: SIDE, crs: 'EPSG:4326', transform } },
      time: { kind: 'dates', calendar: 'standard', values: [Date.UTC(2001, 0, 1 + day)] },
      packing: { scale: 0.01 + day * 1e-6, offset: 280 + day / 100, missing: [-32767] },
      storedAt: (_, row, column) =>
        800 * Math.sin(column / 70 + day / 9) * Math.cos(row / 50) + 70 * Math.random(),
    });
    await ingestSource(
      folder,
      { format: 'formula', variables: [variable], skipped: [] },
      { key: `${day}.nc`, version: '1', modified: day },
    );
  }
  const written = operations.reduce((total, { kind, bytes }) => total + (kind === 'write' ? bytes : 0), 0);
  const record = (await readManifest(folder))?.manifest.variables[0].record as string;
  let live = 0;
  for (const key of [record, ...objectsOf(await readRecord(folder, record))])
    live += (await store.stat(folder.prefix + key))?.size ?? 0;
  const ask = modelledApi(store);
  await ask('daily', point(SIDE));
  const warm = await ask('daily', point(SIDE));
  yield atMost('Warm point after 365 one-step appends: GETs', warm.requests, 8);
  yield atMost('… round trips in sequence', warm.roundTrips, 1);
  yield within('… all bytes ever written, against the final size', written, live, 8, size);
}
