import { datasetPrefix } from '../catalog/keys.ts';
import { Fault } from '../errors.ts';
import { type Hooks, parseRequest } from '../export/request.ts';
import type { Services } from '../services.ts';
import { openStore } from '../store/open.ts';
import { runInProcess } from '../work.ts';
import { type MosaicRequest, mosaicRequestSchema } from './request.ts';
import { type MosaicOptions, type MosaicOutcome, mosaicWork } from './work.ts';

/** A folder or `s3://bucket/prefix` for files, or a dataset to add to. */
export type MosaicTarget = { out: string } | { services: Services; dataset: string };

export type MosaicResult = Omit<MosaicOutcome, 'written'>;

/** Stitches scenes into one image for each date or period. Images that an earlier run made are kept. */
export async function mosaic(
  request: MosaicRequest,
  target: MosaicTarget,
  { onProgress, signal, credentials, windowBytes, stripBytes }: Hooks & Omit<MosaicOptions, 'allowed'> = {},
): Promise<MosaicResult> {
  const settings = parseRequest(mosaicRequestSchema, request);
  if ('dataset' in target && settings.format !== 'cog')
    throw new Fault('bad-request', 'A format is for files, and a dataset has its own.');
  const into =
    'out' in target
      ? { files: { store: await openStore(target.out), prefix: '' } }
      : { dataset: { store: target.services.stores.own, prefix: datasetPrefix(target.dataset) } };
  const work = mosaicWork(settings, into, { credentials, windowBytes, stripBytes });
  const { files, written, ...outcome } = await runInProcess(work, { onProgress, signal });
  const folder = 'out' in target ? target.out.replace(/\/+$/, '') : '';
  return { files: files.map((name) => `${folder}/${name}`), ...outcome };
}
