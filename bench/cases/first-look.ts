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

/** Each run has an empty cache folder, so each is the first. */
function timedProcess(command: string, args: string[]): Promise<Timed> {
  return withScratch(async (cache) => {
    const options = { env: { ...process.env, XDG_CACHE_HOME: cache }, maxBuffer: 2 ** 28 };
    const start = performance.now();
    const { stdout } = await promisify(execFile)(command, args, options);
    const ms = performance.now() - start;
    const series: (number[] | { values: number[] })[] = JSON.parse(stdout).series;
    return { ms, series: series.map((one) => (Array.isArray(one) ? one : one.values)) };
  });
}

export async function* firstLook({ inputs, command, wants }: Bench): AsyncIterable<Row> {
  const script = join(import.meta.dirname, '../python/first_look.py');
  const cases = [
    { name: '`series FILE --point` on the NetCDF', file: await inputs.netcdf('plain'), target: 1.5 },
    { name: '`series FILE --point` on the Zarr', file: await inputs.zarr('plain') },
  ];
  for (const { name, file, target } of cases.filter(({ name }) => wants(name))) {
    await warmPageCache(file);
    const [ours, theirs] = await takeTurns(3, () => anyPoint(512), [
      (point) =>
        timedProcess(process.execPath, [
          command,
          'series',
          file,
          '--point',
          point.join(),
          '--format',
          'json',
        ]),
      (point) => timedProcess(PYTHON, ['-B', '-W', 'ignore', script, file, ...point.map(String)]),
    ]);
    checkAgreement(name, ours, theirs);
    yield faster(name, medianTime(ours), medianTime(theirs), target);
  }
}
