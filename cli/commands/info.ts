import { type Command, Option } from 'commander';
import type { InfoFlags } from '../info/info.ts';

const EXAMPLES = `
Examples:
  rasterdrill info era5.nc
  rasterdrill info "chirps/*.tif" --format json`;

export function addInfo(program: Command): void {
  program
    .command('info')
    .description('Show what files hold, without ingesting them, and a series command that works on them')
    .argument('<input...>', 'files, folders, patterns, and s3://, https:// or OPeNDAP addresses')
    .option('--options <file>', 'a dataset.json with what the files lack or get wrong')
    .option('--anonymous', 'read a public S3 source without credentials')
    .option('--requester-pays', 'accept the charges of an S3 source')
    .addOption(new Option('--format <format>', 'how to print').choices(['text', 'json']).default('text'))
    .addHelpText('after', EXAMPLES)
    .action(async (inputs: string[], flags: InfoFlags) =>
      (await import('../info/info.ts')).printInfo(inputs, flags),
    );
}
