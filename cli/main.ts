#!/usr/bin/env node
import { printError } from './errors/print.ts';
import { createProgram } from './program.ts';

// `npm run` moves to the project's folder, but relative paths mean where the user stands.
if (
  process.env.npm_package_name === 'rasterdrill' &&
  ['rasterdrill', 'start'].includes(process.env.npm_lifecycle_event ?? '')
) {
  process.chdir(process.env.INIT_CWD ?? '.');
}

// A reader such as `head` may stop early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await createProgram().parseAsync();
} catch (error) {
  printError(error);
  process.exitCode = 1;
}
