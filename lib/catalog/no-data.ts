import { Fault } from '../errors.ts';
import { isObject, listObjects } from '../store/store.ts';
import { causeLines } from './causes.ts';
import { readDeletion } from './commits/deletions.ts';
import { keptMeshesPrefix, OPTIONS_NAME, type Stores, UPLOADS_PREFIX } from './keys.ts';
import { listStatuses, uploadStatesPrefix } from './upload-states.ts';

async function hasUploads({ data }: Stores, id: string): Promise<boolean> {
  for await (const listed of data.list(`${UPLOADS_PREFIX}${id}/`, { shallow: true })) {
    const name = (isObject(listed) ? listed.key : listed.folder).split('/')[2];
    if (name !== OPTIONS_NAME && !name.startsWith('.')) return true;
  }
  return false;
}

/** Why an uploaded dataset has no data to answer with, if its uploads tell. `exists` if it has other variables. */
export async function whyNoData(stores: Stores, id: string, exists: boolean): Promise<Fault | undefined> {
  const states = await listStatuses(stores.own, uploadStatesPrefix(id));
  const busy = states.find(({ state }) => state === 'ingesting' || (state === 'waiting' && !exists));
  if (busy) {
    const waits = busy.state === 'waiting' && busy.cause ? ` ${busy.cause}` : '';
    return new Fault(
      'not-ready',
      `Dataset "${id}" is still being ingested (${busy.name}).${waits} Try again shortly.`,
    );
  }
  if (exists) return undefined;
  const failed = states.filter(({ state }) => state === 'failed');
  if (failed.length > 0) {
    const causes = causeLines(failed.map(({ name, cause = '' }) => ({ name, reason: cause })));
    return new Fault(
      'bad-file',
      `Dataset "${id}" has no data, because its uploads failed. ${causes.join(' ')}`,
    );
  }
  const hasMesh =
    states.some(({ meshOnly }) => meshOnly) ||
    (await listObjects(stores.own, keptMeshesPrefix(id))).length > 0;
  if (hasMesh) return new Fault('not-found', `Dataset "${id}" has a mesh and no data. Add its data files.`);
  if (states.length > 0 || !(await hasUploads(stores, id)) || (await readDeletion(stores.own, id)))
    return undefined;
  return new Fault(
    'not-ready',
    `The files in ${UPLOADS_PREFIX}${id}/ have not been ingested yet. Try again shortly.`,
  );
}
