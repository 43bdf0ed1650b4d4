import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { buildApi, buildApp } from '../../scripts/build/bundles.ts';
import { eventually } from '../support/tools.ts';

/** The bundles that are deployed, with esbuild's account of each. The first test file to ask builds them. */
export async function sharedBuild() {
  const folder: string = inject('buildFolder');
  const outcome = join(folder, 'outcome.json');
  if (isFirst(join(folder, 'started'))) {
    const built = await Promise.all([buildApi(folder), buildApp(folder)]).then(
      ([api, app]) => ({ api, app }),
      (error) => ({ error: String(error) }),
    );
    writeFileSync(`${outcome}.part`, JSON.stringify(built));
    renameSync(`${outcome}.part`, outcome);
  }
  await eventually(async () => existsSync(outcome), 170);
  const { error, ...metafiles } = JSON.parse(readFileSync(outcome, 'utf8'));
  if (error) throw new Error(error);
  return { folder, metafiles };
}

function isFirst(mark: string) {
  try {
    mkdirSync(mark);
    return true;
  } catch {
    return false;
  }
}
