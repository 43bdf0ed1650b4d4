import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Vitest's global set-up: a folder in which the test files of one run share a build. */
export default function setup({ provide }) {
  const folder = mkdtempSync(join(tmpdir(), 'rasterdrill-test-build-'));
  provide('buildFolder', folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
