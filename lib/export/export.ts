import { basename, join } from 'node:path';
import { Fault } from '../errors.ts';
import type { Services } from '../services.ts';
import { download } from '../store/download.ts';
import { openStore } from '../store/open.ts';
import { isObject } from '../store/store.ts';
import type { Warning } from '../warnings.ts';
import { runInProcess, type StepContext, type Work } from '../work.ts';
import type { Destination } from './cog.ts';
import { type ExportLimits, type ExportPlan, planExport } from './plan.ts';
import {
  type ExportRequest,
  type ExportSettings,
  exportRequestSchema,
  type Hooks,
  parseRequest,
} from './request.ts';
import {
  finishZarr,
  isNetCdf,
  outputNames,
  planesOf,
  readBatch,
  writeBatch,
  writeNetCdfExport,
} from './write-files.ts';
import { removeZarr } from './zarr.ts';

export interface ExportOptions extends Hooks, ExportLimits {
  /** Replace files of the same names. Without it, finding one is an error. */
  overwrite?: boolean;
  /** The name of the one file to write, in place of one made from the dataset's and the variable's. */
  fileName?: string;
}

interface Part {
  batch: number;
  signature: string;
}

interface PartResult {
  /** Keys in the destination, less its prefix. */
  written: string[];
  signature: string;
}

interface Outcome {
  written: string[];
  /** The files and folders that the user sees. A Zarr folder holds many of those written. */
  names: string[];
  warnings: Warning[];
}

async function refuseToReplace({ store, prefix }: Destination, plan: ExportPlan): Promise<void> {
  const wanted = new Set(outputNames(plan));
  for await (const listed of store.list(prefix + (plan.fileName ?? plan.stem), { shallow: true })) {
    const name = basename(isObject(listed) ? listed.key : listed.folder);
    if (!wanted.has(name)) continue;
    const way = 'Choose another folder, or ask to overwrite (--overwrite).';
    throw new Fault('conflict', `The output folder already holds ${name}. ${way}`);
  }
}

/** An export, of which each part is a batch of steps. A command runs it in process, and a job on many machines. */
export function exportWork(
  services: Services,
  settings: ExportSettings,
  to: Destination,
  options: ExportOptions,
): Work<Part, PartResult, Outcome> {
  let planned: Promise<ExportPlan> | undefined;
  const planOf = async ({ signal }: StepContext, signature?: string): Promise<ExportPlan> => {
    planned ??= planExport(services, settings, { ...options, signal });
    const plan = await planned;
    if (signature === undefined || plan.signature === signature) return plan;
    throw new Fault(
      'bad-request',
      'The dataset changed within the exported dates while the job ran. Submit it again.',
    );
  };
  const batchKey = ({ workspace }: StepContext, batch: number): string =>
    `${workspace.prefix}batches/${batch}`;

  return {
    async plan(step) {
      const plan = await planOf(step);
      if (!options.overwrite) await refuseToReplace(to, plan);
      if (settings.format === 'zarr')
        await removeZarr({ ...to, prefix: `${to.prefix}${outputNames(plan)[0]}/` });
      return plan.batches.map((_, batch) => ({ batch, signature: plan.signature }));
    },

    async runPart({ batch, signature }, step) {
      const plan = await planOf(step, signature);
      const planes = await readBatch(plan, plan.batches[batch], join(step.scratch, 'batch.raw'), {
        ...options,
        ...step,
      });
      if (!isNetCdf(settings))
        return { written: await writeBatch(plan, plan.batches[batch], planes, to, step.signal), signature };
      // One file cannot be written from many machines, so the last step joins the batches.
      await step.workspace.store.write(batchKey(step, batch), { file: planes.path });
      return { written: [], signature };
    },

    async finish(results, step) {
      const { workspace, scratch, signal } = step;
      const plan = await planOf(step, results[0].signature);
      const written = results.flatMap(({ written }) => written);
      if (settings.format === 'zarr') written.push(...(await finishZarr(plan, to, signal)));
      if (isNetCdf(settings)) {
        const fetchBatch = async (batch: number): Promise<string> => {
          const object = await workspace.store.stat(batchKey(step, batch));
          if (!object) throw new Fault('damaged', "A part of the job's work is gone. Submit the job again.");
          const local = workspace.store.localPath?.(object.key);
          if (!local) await download(workspace.store, object, join(scratch, 'batch.raw'));
          return local ?? join(scratch, 'batch.raw');
        };
        const planesFor = async (batch: number) => planesOf(plan, await fetchBatch(batch));
        written.push(await writeNetCdfExport(plan, planesFor, to, scratch, signal));
      }
      return { written, names: outputNames(plan), warnings: plan.warnings };
    },
  };
}

/** Writes part of a gridded variable into a folder or `s3://bucket/prefix`, and gives the paths. */
export async function exportDataset(
  services: Services,
  request: ExportRequest,
  out: string,
  options: ExportOptions = {},
): Promise<{ files: string[]; warnings?: Warning[] }> {
  const settings = parseRequest(exportRequestSchema, request);
  const work = exportWork(services, settings, { store: await openStore(out), prefix: '' }, options);
  const { names, warnings } = await runInProcess(work, options);
  const files = names.map((name) => `${out.replace(/\/+$/, '')}/${name}`);
  return warnings.length > 0 ? { files, warnings } : { files };
}
