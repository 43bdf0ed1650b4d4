import { globSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

const TESTS = resolve(import.meta.dirname, '..');
/** It offers `python`, `run` and the rest, so what counts is whether they are imported from it. */
const TOOLS = join(TESTS, 'support/tools.ts');
const SLOW_TOOLS =
  /import \{[^}]*\b(python|run|rasterdrill|sampleCases|samplePath)\b[^}]*\} from '[^']*tools\.ts'/;
/** Other processes, a browser, the CDK, a build, or the local server, which starts a process for its work. */
const SLOW_MODULES =
  /from '(node:child_process|playwright-core|aws-cdk-lib|[^']*scripts\/build\/|[^']*server\/server\.ts)/;

function isSlow(file: string, seen = new Set([TOOLS])): boolean {
  if (seen.has(file) || !file.startsWith(TESTS)) return false;
  seen.add(file);
  const text = readFileSync(file, 'utf8');
  const helpers = [...text.matchAll(/from '(\.[^']+\.ts)'/g)].map(([, path]) => resolve(dirname(file), path));
  return SLOW_TOOLS.test(text) || SLOW_MODULES.test(text) || helpers.some((helper) => isSlow(helper, seen));
}

/** The test files that run in this process alone: neither they nor their helpers import a way to start another. */
export function fastTestFiles(): string[] {
  return globSync('**/*.test.ts', { cwd: TESTS })
    .filter((file) => !isSlow(join(TESTS, file)))
    .map((file) => `test/${file}`);
}
