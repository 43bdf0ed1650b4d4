// The inside of a worker thread: it opens a query's variables for itself, and does one task at a time.
import { parentPort, workerData } from 'node:worker_threads';
import type { Variable } from '../../catalog/dataset.ts';
import { keepWorkspaces } from '../../codec/simd/cells/workspace.ts';
import { isFault, messageOf } from '../../errors.ts';
import { runTask, type TaskResult } from '../cells/tasks.ts';
import { weightsFor } from '../cells/weights.ts';
import type { Assignment, Origin } from './helpers.ts';
import type { FromThread, ToThread } from './messages.ts';

/** Every variable that a request reads, its weights included. */
export type OpenVariables = (origin: Origin) => Promise<readonly Variable[]>;

async function carryOut(
  open: OpenVariables,
  assignment: Assignment,
  signal: AbortSignal,
): Promise<TaskResult | undefined> {
  const { layers, mask, task } = assignment;
  // The dataset may have changed or gone since the query began. The main thread still holds it as it was.
  const opened = await open(assignment.origin).catch((error) =>
    isFault(error) ? [] : Promise.reject(error),
  );
  const [variable, weights] = [assignment.variable, assignment.weights].map((wanted) =>
    opened.find(({ name, version }) => name === wanted?.name && version === wanted.version),
  );
  if (!variable || (assignment.weights && !weights)) return undefined;
  const cubes = layers.map((layer) => variable.cube(layer));
  const reading = { cubes, grid: await variable.grid(), mask, signal };
  return runTask({ ...reading, weights: weights && weightsFor(variable, layers, weights) }, task);
}

/** `prepare` is given the pool's `opening`. */
export async function serveAssignments<Opening>(
  prepare: (opening: Opening) => Promise<OpenVariables>,
): Promise<void> {
  const say = (message: FromThread, handOver: ArrayBuffer[] = []): void =>
    parentPort?.postMessage(message, handOver);
  keepWorkspaces(workerData.keptBytes);
  const open = await prepare(workerData.opening);
  let current = new AbortController();
  parentPort?.on('message', async (message: ToThread) => {
    if ('stop' in message) return current.abort();
    current = new AbortController();
    try {
      const result = await carryOut(open, message.assignment, current.signal);
      say({ result }, result ? [result.numbers.buffer as ArrayBuffer] : []);
    } catch (error) {
      const code = isFault(error) ? error.code : undefined;
      say({ error: { message: messageOf(error), stack: (error as Error).stack, code } });
    }
  });
  say({ ready: true });
}
