import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
const folder = process.env.RASTERDRILL_TEST_PROGRAMS || join(cache, 'rasterdrill-test-programs');

/** A program that scripts/test-programs.sh installs. Without it tests are skipped, except under `.ci/run`. */
export function findProgram(name: 'minio' | 'node'): string | undefined {
  const path = join(folder, name, 'bin', name);
  if (existsSync(path)) return path;
  const message = `${name} is not installed in ${folder}. scripts/test-programs.sh installs it.`;
  if (process.env.RASTERDRILL_REQUIRE_PROGRAMS) throw new Error(message);
  console.warn(`Skipping some tests: ${message}`);
  return undefined;
}
