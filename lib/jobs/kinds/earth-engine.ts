import { basename } from 'node:path';
import type { VariableRecord } from '../../catalog/records/record.ts';
import type { Client } from '../../earth-engine/api/client.ts';
import type { Part } from '../../earth-engine/parts.ts';
import { exportFolder, type Request, requestSchema } from '../../earth-engine/request.ts';
import type { JobContext, JobKind, JobOutcome } from '../kind.ts';

/** What only the plan knows, and `finish` needs. */
interface Carried {
  time: number;
  notes: string[];
}

interface Result extends Carried {
  files: NonNullable<JobOutcome['files']>;
  records: VariableRecord[];
}

/** Few enough to end within a Lambda's time. An export is waited for by itself. */
const IMAGES_IN_A_PART = { url: 64, drive: 1, gcs: 1 };

async function connect({ services, signal }: JobContext): Promise<Client> {
  const { Client } = await import('../../earth-engine/api/client.ts');
  const { storedKey } = await import('../../earth-engine/api/secret.ts');
  return Client.open({ key: await storedKey(services.settings) }, signal);
}

export const earthEngineJob: JobKind<Request, Part & Carried, Result> = {
  parameters: requestSchema,

  // An export writes with the operator's key, so where it goes must be allowed too.
  sources: (request) => [
    ...request.assets.map(({ id }) => `ee://${id}`),
    ...(request.via === 'url' ? [] : [exportFolder(request)]),
  ],

  async plan(request, context) {
    const { planDownload } = await import('../../earth-engine/plan.ts');
    const { partsOf } = await import('../../earth-engine/parts.ts');
    const time = Date.now();
    const plan = await planDownload(request, () => connect(context));
    return partsOf(plan, IMAGES_IN_A_PART[request.via]).map((part, i) => ({
      ...part,
      time,
      notes: i === 0 ? plan.notes : [],
    }));
  },

  async runPart(request, part, context) {
    const { services, id, prefix, scratch } = context;
    const { time, notes } = part;
    const client = await connect(context);
    if (request.via !== 'url') {
      const { awaitExports, startExports } = await import('../../earth-engine/api/batch-export.ts');
      const places = await awaitExports(client, await startExports(client, request, part, id));
      return {
        time,
        notes: [...notes, ...places.map((place) => `Exported ${place}`)],
        files: [],
        records: [],
      };
    }
    const { datasetTarget, fetchPart } = await import('../../earth-engine/parts.ts');
    const dataset =
      request.dataset === undefined ? undefined : datasetTarget(services, request.dataset, { id, time });
    const fetched = await fetchPart(client, part, dataset ? { dataset } : { out: scratch });
    const files: Result['files'] = [];
    for (const file of fetched.files) {
      const name = basename(file);
      await services.stores.own.write(prefix + name, { file }, { contentType: 'image/tiff' });
      files.push({ name, key: prefix + name });
    }
    return { time, notes, files, records: fetched.records };
  },

  async finish({ dataset }, results, { services, id }) {
    if (dataset !== undefined) {
      const { commitRecords, datasetTarget } = await import('../../earth-engine/parts.ts');
      const target = datasetTarget(services, dataset, { id, time: results[0].time });
      await commitRecords(
        target,
        results.flatMap(({ records }) => records),
      );
    }
    return {
      dataset,
      files: results.flatMap(({ files }) => files),
      notes: results.flatMap(({ notes }) => notes),
    };
  },
};
