// Forty years of hourly ERA5, uploaded a month at a time: modelled, with the model checked against a small real run.
import { readSnapshot } from '../../lib/catalog/commits/commit.ts';
import { datasetPrefix } from '../../lib/catalog/keys.ts';
import { type MergeJob, mergeJobWork } from '../../lib/catalog/merging/job.ts';
import { mergeRuns } from '../../lib/catalog/merging/merge.ts';
import { objectsOf, type VariableRecord } from '../../lib/catalog/records/record.ts';
import { convertSource } from '../../lib/ingest/pipeline/convert-source.ts';
import { commitSources } from '../../lib/ingest/pipeline/pipeline.ts';
import { computedVariable } from '../../lib/source/computed.ts';
import type { SourceVariable } from '../../lib/source/source.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import { counted } from '../../lib/store/observed.ts';
import { runInProcess } from '../../lib/work.ts';
import { modelledApi } from '../modelled-s3.ts';
import { atMost, duration, type Row, size, within } from '../report.ts';
import { modelUploads } from './scale/model.ts';

const HOUR_MS = 3_600_000;

function* monthlyFiles(
  months: number,
  width: number,
  height: number,
  dataType: 'int16' | 'float32',
): Generator<SourceVariable> {
  for (let month = 0; month < months; month++) {
    const [start, end] = [Date.UTC(1980, month), Date.UTC(1980, month + 1)];
    const values = Array.from({ length: (end - start) / HOUR_MS }, (_, hour) => start + hour * HOUR_MS);
    yield computedVariable({
      ...{ name: 't2m', dataType },
      grid: {
        spec: { kind: 'affine', width, height, crs: 'EPSG:4326', transform: [0, 0.25, 0, 90, 0, -0.25] },
      },
      time: { kind: 'dates', calendar: 'standard', values },
      storedAt: (step, row, column) => 280 + 9 * Math.sin(step / 4 + column / 30) + row / 7 + Math.random(),
    });
  }
}

function* era5(dataType: 'int16' | 'float32'): Generator<Row> {
  const model = modelUploads(monthlyFiles(480, 1440, 721, dataType));
  const [written, final] = [model.indexBytesWritten + model.recordBytesWritten, model.finalBytes];
  yield atMost(`Model of 1440×721×350,640 ${dataType}: GETs for a warm point`, model.gets, 12);
  yield atMost('… the most after any upload', model.mostGets, 12);
  // The maps are written once, and are about as large as the index.
  yield within('… all bytes ever written, against the final size', written + final, 2 * final, 8, size);
  yield within('… the same without maps', written, final, 8, size);
  yield atMost('… decoded bytes in one part of a merge', model.largestPartBytes, 2 ** 30, size);
  yield {
    name: '… merges that are jobs',
    ours: String(model.jobs),
    result: `up to ${model.mostParts} parts`,
  };
}

/** Ten years of a corner of that grid, with the limits scaled down so that its merges are jobs of several parts. */
async function* realRun(): AsyncIterable<Row> {
  const files = (): Generator<SourceVariable> => monthlyFiles(120, 16, 16, 'float32');
  const limits = { largestBytes: 8 * 2 ** 20, segmentBytes: 16 * 2 ** 20 };
  const { store, operations } = counted(new MemoryStore());
  const folder = { store, prefix: datasetPrefix('era5') };
  const jobs = { count: 0, bytes: 0, ms: 0 };
  for (const variable of files()) {
    const origin = { key: String(variable.time.values[0]), version: '1', modified: 0 };
    const source = { format: 'formula', variables: [variable], skipped: [] };
    await commitSources(folder, [await convertSource(folder, source, origin)]);
    const started: MergeJob[] = [];
    await mergeRuns(folder, { ...limits, startJob: async (job) => started.push(job) });
    for (const job of started) {
      const start = performance.now();
      await runInProcess(mergeJobWork(folder, job));
      Object.assign(jobs, {
        count: jobs.count + 1,
        bytes: jobs.bytes + job.merges[0].bytes,
        ms: jobs.ms + performance.now() - start,
      });
    }
  }
  const record = (await readSnapshot(folder)).variables.get('t2m') as VariableRecord;
  const live = new Set(objectsOf(record).map((key) => folder.prefix + key));
  const segments = operations.filter(({ kind, key }) => kind === 'write' && key.includes('/segments/'));
  const bytesOf = (writes: typeof segments): number => writes.reduce((total, { bytes }) => total + bytes, 0);
  const rewrites = bytesOf(segments) / bytesOf(segments.filter(({ key }) => live.has(key)));
  const ask = modelledApi(store);
  const point = { point: [1.1, 88.9], period: 'year' };
  await ask('era5', point);
  const { requests } = await ask('era5', point);

  const model = modelUploads(files(), limits);
  const against = (name: string, real: number, modelled: number, tolerance: number): Row => ({
    name,
    ours: String(Number(real.toFixed(2))),
    other: String(Number(modelled.toFixed(2))),
    result: 'real, and modelled',
    target: tolerance > 0 ? `within ${100 * tolerance}%` : 'equal',
    met: Math.abs(real / modelled - 1) <= tolerance,
  });
  yield against('Real run of 16×16×87,672: GETs for a warm point', requests, model.gets, 0);
  yield against('… merges that are jobs', jobs.count, model.jobs, 0);
  yield against(
    '… times that the index is written',
    rewrites,
    model.indexBytesWritten / model.finalBytes,
    0.05,
  );
  yield atMost('… time for a part of 1 GB at that pace', (jobs.ms * 2 ** 30) / jobs.bytes, 900_000, duration);
}

export async function* scale(): AsyncIterable<Row> {
  yield* era5('int16');
  yield* era5('float32');
  yield* realRun();
}
