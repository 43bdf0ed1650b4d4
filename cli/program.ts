import { Command } from 'commander';
import packageJson from '../package.json' with { type: 'json' };
import { addDatasets } from './commands/datasets.ts';
import { addDelete } from './commands/delete.ts';
import { addDemo } from './commands/demo.ts';
import { addDiscover } from './commands/discover.ts';
import { addEe } from './commands/ee.ts';
import { addExport } from './commands/export.ts';
import { addInfo } from './commands/info.ts';
import { addIngest } from './commands/ingest.ts';
import { addMesh } from './commands/mesh.ts';
import { addMosaic } from './commands/mosaic.ts';
import { addSeries } from './commands/series.ts';
import { addServe } from './commands/serve.ts';
import { addUpgrade } from './commands/upgrade.ts';
import { explainErrors } from './errors/print.ts';

/** Each command loads its own code when it runs, so that the others do not slow its start. */
export function createProgram(): Command {
  const program = new Command('rasterdrill')
    .description(packageJson.description)
    .version(packageJson.version);
  addServe(program);
  addDemo(program);
  addInfo(program);
  addIngest(program);
  addDatasets(program);
  addDelete(program);
  addUpgrade(program);
  addSeries(program);
  addMesh(program);
  addDiscover(program);
  addMosaic(program);
  addExport(program);
  addEe(program);
  explainErrors(program);
  return program;
}
