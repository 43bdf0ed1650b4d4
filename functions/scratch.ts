import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Lambda keeps /tmp when it restarts a process that it killed, and what that one left would fill the disk. */
export function startWithEmptyScratch(): void {
  if (!process.env.AWS_LAMBDA_RUNTIME_API) return;
  const scratch = join(tmpdir(), 'rasterdrill-lambda');
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch);
  process.env.TMPDIR = scratch;
}
