import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { runInProcess } from '../../lib/work.ts';

test('results reach the finish in the order of the parts, and nothing stays on disk', async () => {
  const folders = new Set<string>();
  const progress: number[] = [];
  const work = {
    async plan({ workspace: { store, prefix } }) {
      folders.add(store.root);
      await store.write(`${prefix}factor`, Uint8Array.of(10));
      return [3, 2, 1];
    },
    async runPart(part, { workspace: { store, prefix }, scratch, onProgress }) {
      folders.add(scratch);
      onProgress(1, 2);
      await sleep(part * 5);
      return part * (await store.read(`${prefix}factor`)).bytes[0];
    },
    finish: async (results) => results,
  };
  const onProgress = (done, total) => progress.push(done / total);
  expect(await runInProcess(work, { partsAtOnce: 3, onProgress })).toEqual([30, 20, 10]);
  expect([folders.size, [...folders].filter(existsSync)]).toEqual([4, []]);
  expect(progress.map((share) => share * 6)).toEqual([1, 2, 3, 4, 5, 6, 6]);
});

test('after a signal no further step starts', async () => {
  const stop = new AbortController();
  const ran: number[] = [];
  const work = {
    plan: async () => [1, 2],
    runPart: async (part) => ran.push(part) && stop.abort(new Error('Stopped.')),
    finish: () => expect.unreachable(),
  };
  await expect(runInProcess(work, { signal: stop.signal })).rejects.toThrow('Stopped.');
  expect(ran).toEqual([1]);
});
