// A first look at a file, as a whole process on both sides: nothing has been converted, and nothing is warm but the disk.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { withScratch } from '../../lib/scratch.ts';
import { checkAgreement, type Timed } from '../contestants.ts';
import { warmPageCache } from '../page-cache.ts';
import { anyPoint } from '../places.ts';
import { PYTHON } from '../processes.ts';
import { faster, type Row } from '../report.ts';
import { type Bench, medianTime, takeTurns } from './queries.ts';

async function timedProcess(command: string, args: string[], cache: string): Promise<Timed> {
  const start = performance.now();
  const env = { ...process.env, XDG_CACHE_HOME: cache };
  const { stdout } = await promisify(execFile)(command, args, { env, maxBuffer: 2 ** 28 });
  const ms = performance.now() - start;
  const series: (number[] | { values: number[] })[] = JSON.parse(stdout).series;
  return { ms, series: series.map((one) => (Array.isArray(one) ? one : one.values)) };
}

export async function* firstLook({ inputs, wants }: Bench): AsyncIterable<Row> {
  const { buildApp } = await import('../../scripts/build/bundles.ts');
  const cases = [
    { name: '`series FILE --point`, the whole process', file: await inputs.netcdf('plain'), target: 1.5 },
    { name: '… on the Zarr', file: await inputs.zarr('plain') },
  ];
  yield* await withScratch(async (dist) => {
    await buildApp(dist);
    const rows: Row[] = [];
    for (const { name, file, target } of cases.filter(({ name }) => wants(name))) {
      await warmPageCache(file);
      const script = join(import.meta.dirname, '../python/first_look.py');
      const [ours, theirs] = await takeTurns(3, () => anyPoint(512), [
        (point) => {
          const args = [
            join(dist, 'app/cli.mjs'),
            'series',
            file,
            '--point',
            point.join(),
            '--format',
            'json',
          ];
          return withScratch((cache) => timedProcess(process.execPath, args, cache));
        },
        (point) => timedProcess(PYTHON, ['-B', '-W', 'ignore', script, file, ...point.map(String)], dist),
      ]);
      checkAgreement(name, ours, theirs);
      rows.push(faster(name, medianTime(ours), medianTime(theirs), target));
    }
    return rows;
  });
}
