import { existsSync } from 'node:fs';
import { cp, rm } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { Fault } from '../../lib/errors.ts';
import { exportDataset } from '../../lib/export/export.ts';
import type { ExportRequest } from '../../lib/export/request.ts';
import { withScratch } from '../../lib/scratch.ts';
import { parseSelect } from '../../lib/series/request/select.ts';
import { printWarnings } from '../errors/print.ts';
import { inlineShapes, withProgress } from '../scene-options.ts';
import { withSubject } from '../series/subject.ts';

export type ExportFlags = Omit<ExportRequest, 'dataset' | 'variable' | 'geometry' | 'select'> & {
  shape?: string;
  select?: string[];
  out?: string;
  file?: string;
  overwrite?: boolean;
  data?: string;
  options?: string;
  url?: string;
};

type Format = NonNullable<ExportRequest['format']>;

/** The formats that a file of each extension may have, the usual one first. */
const FORMATS_BY_EXTENSION: Record<string, Format[] | undefined> = {
  '.nc': ['netcdf4', 'netcdf'],
  '.nc4': ['netcdf4'],
  '.tif': ['cog'],
  '.tiff': ['cog'],
  '.zarr': ['zarr'],
};

function formatsOf(path: string): Format[] | undefined {
  return FORMATS_BY_EXTENSION[extname(path).toLowerCase()];
}

function formatOfFile(file: string, asked: Format | undefined): Format {
  const formats = formatsOf(file);
  if (!formats && !asked)
    throw new Fault(
      'bad-request',
      `End --file in .nc, .tif or .zarr, or give --format: ${file} does not say what to write.`,
    );
  if (formats && asked && !formats.includes(asked))
    throw new Fault(
      'bad-request',
      `--format ${asked} does not write ${extname(file)} files. Leave it out, or rename ${file}.`,
    );
  return asked ?? (formats as Format[])[0];
}

function oneVariable(names: readonly string[]): string | undefined {
  if (names.length <= 1) return names[0];
  throw new Fault(
    'bad-request',
    `An export is of one variable, and ${names.join(', ')} are several. Export each by itself.`,
  );
}

async function exportRemotely(
  url: string,
  request: ExportRequest,
  { out, file, overwrite }: ExportFlags,
): Promise<string[]> {
  const { runRemoteJob } = await import('../remote-api.ts');
  const fetchInto = async (folder: string): Promise<string[]> => {
    const { paths, warnings } = await runRemoteJob(url, 'export', request, folder);
    printWarnings(warnings);
    return paths;
  };
  if (!file) return fetchInto(out as string);
  if (!overwrite && existsSync(file))
    throw new Fault('conflict', `${file} exists. Choose another name, or add --overwrite.`);
  return withScratch(async (folder) => {
    // A Zarr store is many files in one folder.
    const names = new Set(
      (await fetchInto(folder)).map((path) => path.slice(folder.length + 1).split(/[/\\]/)[0]),
    );
    if (names.size > 1)
      throw new Fault(
        'bad-request',
        `The export has ${names.size} steps, and so as many COGs. Use --out, or a .nc file.`,
      );
    if (request.format === 'zarr') await rm(file, { recursive: true, force: true });
    await cp(join(folder, [...names][0]), file, { recursive: true });
    return [file];
  });
}

/** Writes the export, and prints the path of each file. */
export async function runExport(first: string, words: string[], flags: ExportFlags): Promise<void> {
  const { shape, select, out, file, overwrite, data, options, url, ...rest } = flags;
  if (!out && !file)
    throw new Fault('bad-request', 'Say where it goes: --file NAME.nc for one file, or --out FOLDER.');
  if (out && formatsOf(out))
    console.error(
      `--out names a folder, so ${out} is one, with the files inside. For a file of that name, use --file ${out}.`,
    );
  const request = {
    ...rest,
    format: file ? formatOfFile(file, rest.format) : rest.format,
    geometry: shape ? await inlineShapes(shape, false) : undefined,
    select: select && (parseSelect(select) as ExportRequest['select']),
  };
  const print = (paths: readonly string[]): void => console.log(paths.join('\n'));
  if (url)
    return print(
      await exportRemotely(url, { ...request, dataset: first, variable: oneVariable(words) }, flags),
    );
  await withSubject(first, words, flags, async (services, dataset, variables, signal, fileWarnings = []) => {
    const { files, warnings = [] } = await withProgress('Export', (hooks) =>
      exportDataset(
        services,
        { ...request, dataset, variable: oneVariable(variables) },
        file ? dirname(file) : (out as string),
        {
          ...hooks,
          signal,
          overwrite,
          fileName: file && basename(file),
        },
      ),
    );
    printWarnings([...fileWarnings, ...warnings]);
    print(file ? [file] : files);
  });
}
