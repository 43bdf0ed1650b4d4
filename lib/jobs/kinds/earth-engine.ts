import { datasetPrefix } from '../../catalog/keys.ts';
import type { Part } from '../../earth-engine/parts.ts';
import { exportFolder, type Request, requestSchema } from '../../earth-engine/request.ts';
import type { PartResult } from '../../earth-engine/work.ts';
import { type JobKind, stepsOf } from '../kind.ts';

/** Few enough to end within a Lambda's time. An export is waited for by itself. */
const IMAGES_IN_A_PART = { url: 64, drive: 1, gcs: 1 };

export const earthEngineJob: JobKind<Request, Part, PartResult> = {
  parameters: requestSchema,

  // An export writes with the operator's key, so where it goes must be allowed too.
  sources: (request) => [
    ...request.assets.map(({ id }) => `ee://${id}`),
    ...(request.via === 'url' ? [] : [exportFolder(request)]),
  ],

  ...stepsOf(async (request: Request, { services, id, prefix, signal }) => {
    const { downloadWork } = await import('../../earth-engine/work.ts');
    const { Client } = await import('../../earth-engine/api/client.ts');
    const { storedKey } = await import('../../earth-engine/api/secret.ts');
    const { dataset, via } = request;
    const store = services.stores.own;
    const work = downloadWork(request, {
      connect: async () => Client.open({ key: await storedKey(services.settings) }, signal),
      ...(dataset === undefined
        ? { files: { store, prefix } }
        : { dataset: { store, prefix: datasetPrefix(dataset) } }),
      runId: id,
      mostImagesInAPart: IMAGES_IN_A_PART[via],
    });
    return {
      ...work,
      async finish(results: PartResult[], context) {
        const { files, ...outcome } = await work.finish(results, context);
        if (via === 'url')
          return { ...outcome, dataset, files: files.map((name) => ({ name, key: prefix + name })) };
        return {
          ...outcome,
          files: [],
          notes: [...outcome.notes, ...files.map((place) => `Exported ${place}`)],
        };
      },
    };
  }),
};
