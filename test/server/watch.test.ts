import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { watchFiles } from '../../cli/server/watch.ts';
import { WorkQueue } from '../../cli/server/work-queue.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { observed } from '../../lib/store/observed.ts';
import { eventually, tempFolder } from '../support/tools.ts';

function put(root: string, key: string, text = 'x') {
  mkdirSync(dirname(join(root, key)), { recursive: true });
  writeFileSync(join(root, key), text);
}

function watching(store, stillMs = 50) {
  const reports: [string, boolean][] = [];
  const stop = new AbortController();
  const ended = watchFiles(store, {
    prefixes: ['uploads/', 'data/'],
    wanted: (key) => !key.endsWith('.txt'),
    onWritten: (key, fresh) => reports.push([key, fresh]),
    onError: (error) => expect.unreachable(String(error)),
    signal: stop.signal,
    stillMs,
  });
  onTestFinished(() => {
    stop.abort();
    return ended;
  });
  return { reports, reported: (count: number) => eventually(async () => reports.length >= count) };
}

test('reports what was there, what comes and what changes, each once', async () => {
  const root = tempFolder();
  for (const key of ['uploads/a/old.nc', 'uploads/a/notes.txt', 'elsewhere/x.nc']) put(root, key);
  const { reports, reported } = watching(new FolderStore(root));
  await reported(1);
  put(root, 'data/new.tif');
  await reported(2);
  put(root, 'uploads/a/old.nc', 'longer');
  await reported(3);
  expect(reports).toEqual([
    ['uploads/a/old.nc', false],
    ['data/new.tif', true],
    ['uploads/a/old.nc', true],
  ]);
});

test('a file is not reported while it grows', async () => {
  const root = tempFolder();
  put(root, 'uploads/a/slow.nc');
  let growing = true;
  // It grows before every look at it, however slow this machine is.
  const store = observed(new FolderStore(root), (_, perform) => {
    if (growing) appendFileSync(join(root, 'uploads/a/slow.nc'), 'x');
    return perform();
  });
  const { reports, reported } = watching(store);
  await sleep(1200);
  expect(reports).toEqual([]);
  growing = false;
  await reported(1);
  expect(reports).toEqual([['uploads/a/slow.nc', true]]);
});

test('a tree that is slow to scan is not scanned again soon, yet its new files are noticed', async () => {
  const root = tempFolder();
  put(root, 'uploads/a/first.nc');
  let scans = 0;
  const store = observed(new FolderStore(root), async ({ kind, key }, perform) => {
    if (kind === 'list' && key === 'uploads/' && ++scans === 1) await sleep(2000);
    return perform();
  });
  const { reports, reported } = watching(store);
  await reported(1);
  put(root, 'uploads/b/deep/second.nc');
  await reported(2);
  rmSync(join(root, 'uploads/a'), { recursive: true });
  put(root, 'uploads/a/third.nc');
  await reported(3);
  put(root, 'uploads/a/fourth.nc');
  await reported(4);
  expect(reports.map(([key]) => key.split('/').at(-1))).toEqual([
    'first.nc',
    'second.nc',
    'third.nc',
    'fourth.nc',
  ]);
  expect(scans).toBe(1);
});

test('the queue puts urgent names first, merges waiting ones, and repeats one that came again meanwhile', async () => {
  const done: string[] = [];
  const queue = new WorkQueue(async ([name]) => {
    if (done.push(name) === 1) queue.add(name);
  }, new AbortController().signal);
  for (const name of ['a', 'b', 'a', 'c']) queue.add(name);
  queue.add('c', true);
  await queue.idle();
  expect(done).toEqual(['c', 'a', 'b', 'c']);
});
