import { randomUUID } from 'node:crypto';
import { createWriteStream, existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname, extname, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Fault } from '../../lib/errors.ts';
import { FORMATS } from '../../lib/series/output/formats.ts';
import type { SeriesParameters } from '../../lib/series/request/parameters.ts';
import type { SeriesFlags } from './flags.ts';

type FormatName = NonNullable<SeriesParameters['format']>;
type Pieces = AsyncIterable<string | Uint8Array>;

/** Where an answer goes, and the format to ask for. */
export interface Destination {
  format: FormatName;
  write(pieces: Pieces): Promise<void>;
}

/** A query that fails half way leaves the file as it was. */
async function writeWhole(path: string, pieces: Pieces): Promise<void> {
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  try {
    await pipeline(pieces, createWriteStream(partial));
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw syscall && ['EACCES', 'EROFS', 'ENOSPC', 'EPERM'].includes(String(code))
      ? new Fault('forbidden', `${path} cannot be written (${code}).`)
      : error;
  }
}

function checkPath(out: string, { points, shape, options }: SeriesFlags): void {
  if (!existsSync(dirname(out)))
    throw new Fault('not-found', `There is no folder ${dirname(out)} for --out.`);
  if (existsSync(out) && !statSync(out).isFile())
    throw new Fault('bad-request', `--out names a file, such as series.csv, and ${out} is none.`);
  if ([points, shape, options].some((input) => input && resolve(input) === resolve(out)))
    throw new Fault(
      'bad-request',
      `--out would overwrite ${out}, which this command reads. Choose another name.`,
    );
}

async function* chartPieces(json: Pieces): AsyncGenerator<string> {
  const [{ chartOf }, { chartSvg }] = await Promise.all([
    import('../../lib/series/chart/from-answer.ts'),
    import('../../lib/series/chart/svg.ts'),
  ]);
  yield chartSvg(chartOf(JSON.parse(await text(json))));
}

/** Checks `--out` and `--format` before any work is done. */
export function destinationOf(flags: SeriesFlags): Destination {
  const { out, format } = flags;
  if (out === undefined || out === '-') {
    if (format === 'parquet' && process.stdout.isTTY)
      throw new Fault('bad-request', 'Parquet is not text. Write it to a file with --out series.parquet.');
    return { format: format ?? 'csv', write: (pieces) => pipeline(pieces, process.stdout, { end: false }) };
  }
  checkPath(out, flags);
  const extension = extname(out).slice(1).toLowerCase();
  const fitting = (Object.keys(FORMATS) as FormatName[]).filter(
    (name) => FORMATS[name].extension === extension,
  );
  const isChart = extension === 'svg';
  if (format && (isChart || (fitting.length > 0 && !fitting.includes(format))))
    throw new Fault(
      'bad-request',
      `--format ${format} does not go with a .${extension} file. Leave out --format, or change --out.`,
    );
  if (isChart) return { format: 'json', write: (pieces) => writeWhole(out, chartPieces(pieces)) };
  if (!format && fitting.length === 0)
    throw new Fault(
      'bad-request',
      `--out takes a file that ends in .csv, .json, .parquet or .svg, and not ${out}.`,
    );
  return { format: format ?? fitting[0], write: (pieces) => writeWhole(out, pieces) };
}
