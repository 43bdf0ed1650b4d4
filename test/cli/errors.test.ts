import { Command } from 'commander';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inFlagWords } from '../../cli/errors/flag-words.ts';
import { printError } from '../../cli/errors/print.ts';
import { createProgram } from '../../cli/program.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { addVariables, days, lonLatGrid, testServices } from '../support/datasets.ts';
import { tempFolder } from '../support/tools.ts';

describe('a parameter in a message', () => {
  const command = new Command();
  for (const name of [
    'year-start',
    'features',
    'reducer',
    'period',
    'stats',
    'crs',
    'window',
    'shape',
    'start',
    'bbox',
  ])
    command.option(`--${name} <value>`);
  command.option('--time-bounds');
  const worded = (message: string) => inFlagWords(message, command.options);

  test.each([
    ['Use features=each for one series each.', 'Use --features each for one series each.'],
    ['yearStart has no effect without period=year.', '--year-start has no effect without --period year.'],
    ['reducer has no effect without period.', '--reducer has no effect without --period.'],
    [
      'Give bbox=west,south,east,north, or timeBounds=true.',
      'Give --bbox west,south,east,north, or --time-bounds.',
    ],
    ['start: Invalid input. Give crs for all.', '--start: Invalid input. Give --crs for all.'],
    ['Did you mean `reducer`? Or set "stats" to max.', 'Did you mean --reducer? Or set --stats to max.'],
    ['It goes with geometry.', 'It goes with --shape.'],
  ])('becomes a flag: %s', (message, expected) => expect(worded(message)).toBe(expected));

  test.each([
    'The window of 9 is longer than the series, and the end is before the start.',
    'There is no variable "window". Did you mean "start"? It has: period, stats.',
    'Set "crs" and "fillValue" in dataset.json.',
    'https://example.org/a?period=year&start=1 answered 404.',
    'There is no file data/yearStart.nc, nor start.nc.',
    'Use --reducer sum, with no limit=3.',
  ])('stays as it is: %s', (message) => expect(worded(message)).toBe(message));
});

const data = tempFolder();
await addVariables(testServices(new FolderStore(data)), 'wind', [
  { grid: lonLatGrid(2, 2), time: days(2), storedAt: () => 1 },
]);

async function complaint(line: string) {
  const printed: string[] = [];
  const logged = vi.spyOn(console, 'error').mockImplementation((text) => void printed.push(text));
  onTestFinished(() => logged.mockRestore());
  const program = createProgram();
  const throwing = (command) => command.exitOverride().commands.forEach(throwing);
  throwing(program);
  await program
    .parseAsync(line.split(' '), { from: 'user' })
    .catch((error) => error.exitCode || printError(error));
  return printed.join('\n');
}

test.each([
  ['seris x', /^rasterdrill: unknown command 'seris'\. Did you mean series\?/],
  ['ls', /Did you mean datasets\?/],
  ['era5.nc', /rasterdrill info era5\.nc/],
  ['series a.nc --pont 1,2', /Did you mean --point\?\n"rasterdrill series --help"/],
  ['series a.nc --lat 1 --lon 2', /Did you mean --point LON,LAT\?/],
  ['series a.nc --var t2m', /rasterdrill series FILE VARIABLE/],
  ['series a.nc --level 850', /--select DIMENSION:VALUE/],
  ['ingest a.nc', /--dataset.*\nUsage: rasterdrill ingest/],
  ['info a.nc --format jsno', /Did you mean json\?/],
  ['mesh exprt d', /Did you mean export\?\n"rasterdrill mesh --help"/],
  ['info pakage.json', /^rasterdrill: There is no file pakage\.json\. Did you mean package\.json\?$/],
  ['info absent/a.nc', /There is no folder absent either/],
  ['info a.nc --options {"crs":1}', /--options takes a file/],
  ['info package.json --options docs', /docs is a folder|is a folder, where a file is needed/],
  [`delete wnd --data ${data}`, /Did you mean "wind"\?/],
  [`series wind vv --data ${data} --point 1,1`, /Did you mean "v"\?/],
  [`series wind v --data ${data}`, /--point lon,lat, .* or --shape FILE\./],
  [`series wind v --data ${data} --point 1 2`, /no spaces: --point 1,2$/],
  [`series wind v --data ${data} --bbox all --stats average`, /Did you mean "mean"\?/],
  [`series wind v --data ${data} --bbox all --start 20/08/2017`, /Did you mean 2017-08-20\?/],
  [`series wind v --data ${data} --bbox all --end 3.8.2017`, /Did you mean 2017-08-03 or 2017-03-08\?/],
  [
    `series wind v --data ${data} --bbox all --year-start 10`,
    /--year-start has no effect without --period year/,
  ],
  [`series wind v --data ${data} --shape pakage.json`, /Did you mean package\.json\?/],
  ['series wind v --point 1,1', /name another with --data/],
  [
    `export wind v --data ${data} --out ${data}/o --format tiff`,
    /--format must be one of: cog, .*Did you mean "cog"\?/,
  ],
  ['serve docs --data x', /not both/],
  ['serve s3://bucket', /rasterdrill serve --data s3:\/\/bucket/],
  ['serve --data package.json', /Try: rasterdrill serve package\.json/],
])('a mistake is answered with what to type: %#', async (line, expected) =>
  expect(await complaint(line)).toMatch(expected),
);
