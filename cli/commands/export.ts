import { type Command, Option } from 'commander';
import type { ExportFlags } from '../export/run.ts';

const EXAMPLES = `
Examples:
  rasterdrill export era5.nc t2m --bbox 29,-3,31,-1 --period month --file monthly.nc
  rasterdrill export era5 tp --data ./climate --start 2020 --period year --reducer sum --out yearly`;

export function addExport(program: Command): void {
  program
    .command('export')
    .description('Write part of a gridded variable as COGs, NetCDF or Zarr')
    .argument('<dataset>', "a dataset's id, or a file, glob or URL to read on the spot")
    .argument('[variable...]', 'optional where there is only one')
    .option('--expression <formula>', 'a formula over variables, in place of one')
    .option('--units <units>', 'convert to these')
    .option('--increments', "each step's own share of a running total")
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
    .option('--period <period>', 'one image for each day, week, dekad, month, season or year, or for all')
    .option(
      '--reducer <name>',
      'mean (default), sum, min, max, median, p90, or any other that a series takes',
    )
    .option('--year-start <month>', 'the month in which a year begins')
    .option('--months <list>', 'keep these months: 6,7,8')
    .option('--time-zone <zone>', 'an offset or an IANA name, for periods, --start and --end')
    .option('--format <format>', 'cog (default), netcdf4 (compressed), netcdf or zarr')
    .option('--out <folder>', 'where the files go')
    .addOption(new Option('--file <file>', 'write this one file: .nc, .tif or .zarr').conflicts('out'))
    .option('--overwrite', 'replace files of the same names')
    .option('--data <root>', 'where the dataset is: a folder or s3://bucket[/prefix]')
    .option('--options <file>', 'a dataset.json, for a file that is read on the spot')
    .addOption(
      new Option('--url <api>', 'run it as a job on this server, and wait').conflicts(['data', 'options']),
    )
    .addHelpText('after', EXAMPLES)
    .action(async (dataset: string, words: string[], flags: ExportFlags) => {
      await (await import('../export/run.ts')).runExport(dataset, words, flags);
    });
}
