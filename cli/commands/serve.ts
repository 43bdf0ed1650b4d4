import { type Command, InvalidArgumentError } from 'commander';
import type { ServeFlags } from '../server/serve.ts';

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a whole number up to 65535; 0 takes any free one.');
}

const HELP = `
Environment:
  RASTERDRILL_TOKEN            the bearer token for uploads and jobs; needed beyond loopback
  RASTERDRILL_ALLOWED_SOURCES  the folders and URL prefixes that jobs may read

Examples:
  rasterdrill serve ~/Downloads
  rasterdrill serve --demo
  rasterdrill serve --data ./climate`;

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('Serve files as they are, or a data root, and ingest new files as they appear')
    .argument('[path...]', 'files and folders to serve; nothing is written there')
    .option('--data <root>', 'in place of paths: a data root, which is a folder or s3://bucket[/prefix]')
    .option('--cache <root>', 'where converted data goes, if not under --data or your cache folder')
    .option('--options <file>', 'with paths: a dataset.json with what the files lack or get wrong')
    .option('--port <number>', 'port to listen on', parsePort, 8001)
    .option('--host <address>', 'address to listen on', '127.0.0.1')
    .option('--demo', 'add a synthetic dataset called "demo"; without --data, in your cache folder')
    .option('--log-requests', 'print a line of JSON for each request')
    .addHelpText('after', HELP)
    .action(async (paths: string[], flags: ServeFlags) =>
      (await import('../server/serve.ts')).serve(paths, flags),
    );
}
