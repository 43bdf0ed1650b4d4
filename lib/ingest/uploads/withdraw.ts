import { commit } from '../../catalog/commits/commit.ts';
import { deleteDataset } from '../../catalog/commits/delete-dataset.ts';
import { datasetPrefix, uploadsPrefix } from '../../catalog/keys.ts';
import { withdrawn } from '../../catalog/records/combine.ts';
import { listStatuses, uploadStateKey, uploadStatesPrefix } from '../../catalog/upload-states.ts';
import { forEachLimited } from '../../concurrency.ts';
import { isFault } from '../../errors.ts';
import type { Services } from '../../services.ts';
import { listObjects } from '../../store/store.ts';

/**
 * Takes the steps of these uploads out of a dataset, as if they had never come. Other uploads whose steps they may
 * have hidden, or which did not fit beside them, lose their status, so that their next event ingests them again.
 */
export async function withdrawUploads(
  services: Services,
  id: string,
  names: readonly string[],
): Promise<void> {
  const { data, own } = services.stores;
  if ((await listObjects(data, uploadsPrefix(id))).length === 0) {
    await deleteDataset(services, id).catch((error) => isFault(error, 'not-found') || Promise.reject(error));
    return;
  }
  const statuses = await listStatuses(own, uploadStatesPrefix(id));
  const overlaps = statuses.some(({ replaced, replacedBy }) => replaced ?? replacedBy);
  const redone = statuses.filter(({ name, state }) => overlaps || state !== 'done' || names.includes(name));
  // The statuses go first: a file without one is ingested again, which does no harm.
  await forEachLimited(redone, 16, ({ name }) => own.delete(uploadStateKey(id, name)));
  const keys = new Set(names.map((name) => uploadsPrefix(id) + name));
  await commit({ store: own, prefix: datasetPrefix(id) }, ({ variables }) => {
    for (const [name, record] of variables)
      variables.set(
        name,
        withdrawn(
          record,
          record.origins.filter(({ key }) => keys.has(key)),
        ),
      );
  });
}
