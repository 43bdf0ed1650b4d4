import type { Command } from 'commander';
import type { ExportRequest } from '../../lib/export/request.ts';
import { inlineShapes, withProgress } from '../scene-options.ts';

type Flags = Omit<ExportRequest, 'dataset' | 'variable' | 'geometry' | 'select'> & {
  shape?: string;
  select?: string[];
  out: string;
  overwrite?: boolean;
  data?: string;
  url?: string;
};

async function run(
  dataset: string,
  variable: string,
  { shape, select, out, overwrite, data, url, ...flags }: Flags,
): Promise<string[]> {
  if (url && data) throw new Error('Give either --data or --url.');
  const { parseSelect } = await import('../../lib/series/request/select.ts');
  const request = {
    ...flags,
    dataset,
    variable,
    geometry: shape ? await inlineShapes(shape, false) : undefined,
    select: select && (parseSelect(select) as ExportRequest['select']),
  };
  if (url) {
    const { runRemoteJob } = await import('../remote-api.ts');
    return (await runRemoteJob(url, 'export', request, out)).paths;
  }
  const [{ exportDataset }, { openServices }, { parseSettings }] = await Promise.all([
    import('../../lib/export/export.ts'),
    import('../../lib/services.ts'),
    import('../../lib/settings.ts'),
  ]);
  const services = await openServices(parseSettings(process.env, { data }));
  return (
    await withProgress('Export', (hooks) => exportDataset(services, request, out, { ...hooks, overwrite }))
  ).files;
}

export function addExport(program: Command): void {
  program
    .command('export')
    .description('Write part of a gridded variable as COGs, NetCDF or Zarr')
    .argument('<dataset>')
    .argument('<variable>')
    .option('--bbox <w,s,e,n>', 'cut to this box')
    .option('--shape <file>', 'cut to these shapes; cells outside them are missing')
    .option('--crs <crs>', 'the CRS of the box or shapes, or "native"')
    .option('--cells <rule>', 'exact (default: any overlap), touched or center')
    .option('--start <time>', 'the first step, included')
    .option('--end <time>', 'the last step, included')
    .option(
      '--select <dimension:values>',
      'keep only these values; repeatable',
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option('--period <period>', 'one image for each day, month or year, or one for all (raw)')
    .option('--reducer <name>', 'mean (default), median, min, max, sum or mosaic')
    .option('--format <format>', 'cog (default), netcdf or zarr')
    .requiredOption('--out <folder>', 'where the files go')
    .option('--overwrite', 'replace files of the same names')
    .option('--data <root>', 'where the dataset is: a folder or s3://bucket[/prefix]')
    .option('--url <api>', 'run it as a job on this server, and wait')
    .addHelpText(
      'after',
      `
Example:
  rasterdrill export demo temperature --data demo --bbox 5,45,15,55 --period year --format netcdf --out yearly`,
    )
    .action(async (dataset: string, variable: string, flags: Flags) => {
      for (const path of await run(dataset, variable, flags)) console.log(path);
    });
}
