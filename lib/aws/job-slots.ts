// A Distributed Map limits the parts of one job. These slots limit the steps of all jobs together, since an account
// with Lambda's starting quota of 10 cannot reserve any concurrency for the API.
import { OWN_PREFIX } from '../catalog/keys.ts';
import { LEASE_MS, withLease } from '../store/lease.ts';
import { listObjects, type Store } from '../store/store.ts';

/** The name of the error with which a step asks the state machine to run it later. */
export const NO_FREE_SLOT = 'JobWaiting';

const SLOTS_PREFIX = `${OWN_PREFIX}slots/`;

/** Runs `work` while holding one of `count` slots. The slot of a Lambda that was killed is free once its lease ends. */
export async function inFreeSlot<T>(own: Store, count: number, work: () => Promise<T>): Promise<T> {
  const held = (await listObjects(own, SLOTS_PREFIX)).filter(
    ({ modified }) => Date.now() - modified < LEASE_MS,
  );
  const taken = new Set(held.map(({ key }) => key));
  // Steps that start together try different slots first.
  const first = Math.floor(Math.random() * count);
  for (let turn = 0; turn < count; turn++) {
    const key = `${SLOTS_PREFIX}${(first + turn) % count}`;
    let result: T | undefined;
    const run = async (): Promise<void> => {
      result = await work();
    };
    if (!taken.has(key) && (await withLease(own, key, run))) return result as T;
  }
  throw Object.assign(new Error(`All ${count} job slots are in use.`), { name: NO_FREE_SLOT });
}
