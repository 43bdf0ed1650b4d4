// Bounds what the tasks on this thread hold at once, however many queries and layers they are for.

export const BYTES_AT_ONCE = 128 * 2 ** 20;
/** A task that holds less never waits, so that a heavy query does not hold up small ones. */
const SMALL_BYTES = 2 ** 20;

let held = 0;
const waiting: { bytes: number; start(): void }[] = [];

function startWaiting(): void {
  while (waiting.length > 0 && (held === 0 || held + waiting[0].bytes <= BYTES_AT_ONCE)) {
    const [{ bytes, start }] = waiting.splice(0, 1);
    held += bytes;
    start();
  }
}

/** Does the work once there is room for its bytes, in the order of asking. */
export async function withMemory<T>(bytes: number, work: () => Promise<T>): Promise<T> {
  if (bytes < SMALL_BYTES) return work();
  await new Promise<void>((start) => {
    waiting.push({ bytes, start });
    startWaiting();
  });
  try {
    return await work();
  } finally {
    held -= bytes;
    startWaiting();
  }
}
