// Google's own programs, `earthengine` and `gcloud`, where the user has them.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { access, constants, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { Fault } from '../../../lib/errors.ts';

const isWindows = process.platform === 'win32';

export async function findProgram(name: string): Promise<string | undefined> {
  for (const folder of (process.env.PATH ?? '').split(delimiter).filter(Boolean)) {
    for (const path of (isWindows ? ['.exe', '.cmd'] : ['']).map((ending) => join(folder, name + ending)))
      if (
        await access(path, constants.X_OK).then(
          () => true,
          () => false,
        )
      )
        return path;
  }
  return undefined;
}

/** Runs a program on the user's own terminal. Its arguments are ours, never the user's text. */
export async function runOnTerminal(path: string, args: readonly string[]): Promise<void> {
  console.error(`Running: ${[path, ...args].join(' ')}`);
  // On Windows gcloud is a batch file, which only a shell starts.
  const shell = path.endsWith('.cmd');
  const [code] = await once(spawn(shell ? `"${path}"` : path, args, { stdio: 'inherit', shell }), 'exit');
  if (code !== 0) throw new Fault('forbidden', `The sign-in did not finish: ${path} ended with ${code}.`);
}

/** The Python that the `earthengine` command runs on, which its first line names. */
async function pythonOfTool(): Promise<string | undefined> {
  const tool = await findProgram('earthengine');
  const named = tool && /^#!\s*(\/\S*python[\d.]*)\s/.exec(await readFile(tool, 'latin1'))?.[1];
  return named || (await findProgram('python3')) || findProgram('python');
}

/** An access token that Google's Python library makes from its own file. Nothing, where that library is absent. */
export async function tokenFromTool(): Promise<string | undefined> {
  const python = await pythonOfTool();
  if (!python) return undefined;
  // Python would otherwise take an ee.py in the user's current folder for the library.
  const script =
    "import sys; sys.path = [p for p in sys.path if p]; import ee; print(ee.data.get_persistent_credentials().token or '')";
  const printed = await promisify(execFile)(python, ['-c', script], { timeout: 60_000 }).catch(
    () => undefined,
  );
  return printed?.stdout.trim().split('\n').at(-1) || undefined;
}
