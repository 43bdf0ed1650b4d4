import type { Command } from 'commander';

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('Write a NetCDF file to try things on: made-up monthly temperatures of Europe, 1981 to 2020')
    .argument('[file]', 'its name', 'europe.nc')
    .option('--overwrite', 'replace a file of that name')
    .addHelpText('after', '\nExample:\n  rasterdrill demo europe.nc')
    .action(async (file: string, { overwrite }: { overwrite?: boolean }) => {
      await (await import('../demo.ts')).writeDemoFile(file, overwrite);
      console.log(file);
    });
}
