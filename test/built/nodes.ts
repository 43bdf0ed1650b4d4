import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findProgram } from './programs.ts';

function majorOf(path: string): number {
  return Number.parseInt(execFileSync(path, ['--version']).toString().slice(1), 10);
}

const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'node'));

/** The oldest Node that the installed command supports, and Lambda's. `path` is absent if it is not installed. */
export const nodeVersions = [
  { major: 20, path: onPath.find((path) => existsSync(path) && majorOf(path) === 20) ?? findProgram('node') },
  { major: 24, path: process.execPath },
];
