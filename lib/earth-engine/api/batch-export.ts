import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { mapLimited } from '../../concurrency.ts';
import { Fault } from '../../errors.ts';
import type { Located } from '../../scenes/geometry/footprint.ts';
import { imageExpression, NODATA, type Place } from '../image/expression.ts';
import type { Period } from '../image/periods.ts';
import { restGrid } from '../image/pixel-grid.ts';
import { fileStem, type Recipe } from '../image/recipe.ts';
import { exportFolder, type Request } from '../request.ts';
import type { Client } from './client.ts';

const operationSchema = z.object({
  name: z.string().regex(/^projects\/[\w.:-]+\/operations\/[\w-]+$/),
  done: z.boolean().default(false),
  error: z.object({ message: z.string().default('It was cancelled.') }).optional(),
  metadata: z.object({ state: z.string().optional() }).optional(),
});
type Operation = z.infer<typeof operationSchema>;

export interface Export {
  place: string;
  operation: Operation;
}

const LONGEST_POLL_MS = 30_000;

function destination(request: Request, stem: string): object {
  if (request.via === 'drive')
    return { driveDestination: { folder: request.driveFolder, filenamePrefix: stem } };
  const [bucket, ...prefix] = exportFolder(request).slice('gs://'.length).split('/');
  return { cloudStorageDestination: { bucket, filenamePrefix: prefix.join('/') + stem } };
}

/** Starts an export for each period. A repeat in the same run finds them again, and starts none. */
export function startExports(
  client: Client,
  request: Request,
  { recipe, periods, place, grid }: { recipe: Recipe; periods: Period[]; place: Place; grid: Located },
  runId: string,
): Promise<Export[]> {
  return mapLimited(periods, 4, async (period) => {
    const stem = fileStem(recipe, period.day);
    const operation = await client.json(operationSchema, `${client.project}/image:export`, {
      expression: imageExpression(recipe, period.spans, place),
      description: stem.slice(-100),
      grid: restGrid(grid),
      maxPixels: '10000000000000',
      requestId: createHash('sha256').update(`${runId} ${stem}`).digest('hex').slice(0, 32),
      fileExportOptions: {
        fileFormat: 'GEO_TIFF',
        geoTiffOptions: { cloudOptimized: true, noData: { floatValue: NODATA } },
        ...destination(request, stem),
      },
    });
    return { place: `${exportFolder(request)}${stem}.tif`, operation };
  });
}

function adviceFor(message: string, place: string): string {
  if (place.startsWith('drive:') && /quota|space|storage/i.test(message))
    return ' A service account has no Drive space: use --via gcs, or your own account, with "rasterdrill ee login --drive".';
  return place.startsWith('gs:') && /permission|access|write/i.test(message)
    ? ' Grant the account roles/storage.objectAdmin on the bucket.'
    : '';
}

/** Waits for all of them, even after one fails, so that the message can say which files exist. */
export async function awaitExports(
  client: Client,
  exports: Export[],
  onProgress?: (done: number, total: number) => void,
): Promise<string[]> {
  const { backoffMs = 1000, signal } = client.retry;
  const failures: string[] = [];
  const finished: string[] = [];
  for (let { place, operation } of exports) {
    for (let wait = 0; !operation.done; wait = Math.min(2 * wait + backoffMs, LONGEST_POLL_MS)) {
      await sleep(wait, undefined, { signal });
      operation = await client.json(operationSchema, operation.name);
    }
    const cause =
      operation.error?.message ?? /^(FAILED|CANCELLED)$/.exec(operation.metadata?.state ?? '')?.[0];
    if (cause === undefined) finished.push(place);
    else failures.push(`The export to ${place} failed: ${cause}${adviceFor(cause, place)}`);
    onProgress?.(finished.length + failures.length, exports.length);
  }
  if (failures.length === 0) return finished;
  const rest = finished.length > 0 ? [`These finished: ${finished.join(', ')}`] : [];
  throw new Fault('bad-request', [...failures, ...rest].join('\n'));
}
