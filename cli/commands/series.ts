import { type Command, InvalidArgumentError, Option } from 'commander';
import type { SeriesFlags } from '../series/flags.ts';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** A second one would otherwise take the place of the first without a word. */
function once(value: string, earlier?: string): string {
  if (earlier === undefined) return value;
  throw new InvalidArgumentError(
    'It can be given only once. Put several places in one --shape or --points file.',
  );
}

const EXAMPLES = `
Examples:
  rasterdrill series era5.nc t2m --point 29.1,-1.6
  rasterdrill series era5.nc tp --bbox all --period month --reducer sum --units mm --out rain.svg
  rasterdrill series era5 t2m tp --data ./climate --points stations.csv --period month
  rasterdrill series era5 u --url http://127.0.0.1:8001 --select level:850 \\
    --shape provinces.zip --features each --label name --stats mean,p90`;

export function addSeries(program: Command): void {
  program
    .command('series')
    .description('Print the time series at points, in a box or in shapes')
    .argument('<dataset>', "a dataset's id, or a file, glob or URL to read on the spot")
    .argument('[variables...]', 'optional where there is only one')
    .option('--data <root>', 'a folder or s3://bucket[/prefix]')
    .option('--cache <root>', 'where converted data is, if not under --data')
    .addOption(
      new Option('--url <api>', 'ask a running server instead').conflicts(['data', 'cache', 'options']),
    )
    .option('--job', 'with --url: run it as a job, which has far higher limits')
    .option('--options <file>', 'a dataset.json, for a file that is read on the spot')
    .option(
      '--expression <formula>',
      'worked out for each cell and step: "speed=hypot(u, v)"; repeatable',
      collect,
    )
    .option('--units <units>', 'convert to these: degC, mm/day, hPa')
    .option('--increments', "each step's own share of a running total")
    .option('--point <lon,lat>', 'a point; repeatable', collect)
    .option('--points <file>', 'a table of points, with lon and lat columns and any label', once)
    .option('--time-column <name>', "the column of --points with each point's own time, for one value each")
    .option('--sample <way>', 'of a point: cell (default), linear or nearest-valid')
    .option('--radius <distance>', 'make each point a circle: 20km, 500m')
    .option('--bbox <w,s,e,n>', 'a box, or "all" for the whole grid', once)
    .option('--shape <file>', 'GeoJSON, WKT, a shapefile, GeoPackage or KML', once)
    .option('--crs <crs>', 'of the coordinates, if not longitude and latitude; "native" for the data\'s own')
    .option('--features <mode>', 'dissolve (default) or each')
    .option('--label <attribute>', 'the attribute that names a feature, or the column that names a point')
    .option('--feature <name>', 'keep only this feature; repeatable', collect)
    .option('--cells <rule>', 'exact (default), touched or center')
    .option(
      '--stats <list>',
      'mean (default), median, min, max, sum, std, count, p25, mode, shares, values, all, box',
      collect,
    )
    .option('--weights <formula>', "a variable or formula that weights a shape's cells; may use area")
    .option('--start <time>', 'inclusive: 2020, 2020-06 or 2020-06-15T12:00')
    .option('--end <time>', 'inclusive')
    .option(
      '--select <dim:value>',
      'a value, a list a,b, * for each or a range low..high; repeatable',
      collect,
    )
    .option('--period <period>', 'one value a day, week, dekad, month, season or year, or for all')
    .option('--year-start <month>', 'the month in which --period year begins', Number)
    .option('--months <list>', 'keep only these months: 6,7,8', collect)
    .option('--time-zone <zone>', 'for periods, dates and labels: +10:00, Europe/Paris')
    .option(
      '--reducer <list>',
      "of each period's steps: mean (default), weighted-mean, sum, integral, min, max, median, mode, std, count, p90, longest-run",
      collect,
    )
    .option('--transform <name>', 'normals, anomaly or zscore')
    .option('--reference <start/end>', 'the time that normals come from, such as 1991/2020')
    .option('--baseline <normal>', 'month (default), day or all')
    .option('--window <steps>', 'a moving average over this many values', Number)
    .option('--align <side>', 'center (default) or trailing')
    .option('--time-bounds', "add each step's start and end")
    .option('--format <format>', 'csv (default), json, long or parquet')
    .option('--out <file>', 'write a .csv, .json or .parquet file, or a chart as .svg')
    .addHelpText('after', EXAMPLES)
    .action(async (dataset: string, variables: string[], flags: SeriesFlags) => {
      const { printSeries } = await import('../series/print.ts');
      // `--increments true`, written as in a URL, leaves its value among the variables.
      const switched = flags.increments || flags.timeBounds;
      await printSeries(dataset, switched ? variables.filter((word) => word !== 'true') : variables, flags);
    });
}
