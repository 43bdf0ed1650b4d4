import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Store } from '../../lib/store/store.ts';
import { tempFolder } from '../support/tools.ts';

const text = (result) => Buffer.from(result.bytes).toString();
const names = async (listing) => (await Array.fromAsync(listing)).map((entry) => entry.key ?? entry.folder);

/** The tests that every kind of store must pass. */
export function storeContract(newStore: () => Promise<Store>) {
  test('reads whole objects and ranges', async () => {
    const store = await newStore();
    const { etag } = await store.write('a/b c+é.txt', Buffer.from('0123456789'));
    expect(await store.stat('a/b c+é.txt')).toMatchObject({ size: 10, etag });
    expect(text(await store.read('a/b c+é.txt'))).toBe('0123456789');
    const part = await store.read('a/b c+é.txt', { range: { offset: 2, length: 3 } });
    expect([text(part), part.size, part.etag]).toEqual(['234', 10, etag]);
    expect(text(await store.read('a/b c+é.txt', { range: { offset: 8, length: 50 } }))).toBe('89');
    expect(text(await store.read('a/b c+é.txt', { range: { offset: 10, length: 5 } }))).toBe('');
  });

  test('has nothing at absent and deleted keys', async () => {
    const store = await newStore();
    await store.write('a/b', Buffer.from('x'));
    expect([await store.stat('a'), await store.read('a'), await store.read('a/b/c')]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    await store.delete('a/b');
    await store.delete('a/b');
    expect(await store.stat('a/b')).toBeUndefined();
    expect(await names(store.list('', { shallow: true }))).toEqual([]);
  });

  test('honours conditions', async () => {
    const store = await newStore();
    const conflict = { code: 'conflict' };
    const first = await store.write('k', Buffer.from('one'), { ifAbsent: true });
    await expect(store.write('k', Buffer.from('two'), { ifAbsent: true })).rejects.toMatchObject(conflict);
    await store.write('k', Buffer.from('two'), { ifMatch: first.etag });
    await expect(store.write('k', Buffer.from('six'), { ifMatch: first.etag })).rejects.toMatchObject(
      conflict,
    );
    await expect(store.read('k', { ifMatch: first.etag })).rejects.toMatchObject(conflict);
    expect(text(await store.read('k'))).toBe('two');
  });

  test('lets one of many rival writers win', async () => {
    const store = await newStore();
    const { etag } = await store.write('k', Buffer.from('-'));
    const writes = Array.from({ length: 10 }, (_, i) =>
      store.write('k', Buffer.from(String(i)), { ifMatch: etag }),
    );
    const outcomes = (await Promise.allSettled(writes)).map(({ status }) => status);
    expect(outcomes.filter((status) => status === 'fulfilled')).toHaveLength(1);
    expect(text(await store.read('k'))).toBe(String(outcomes.indexOf('fulfilled')));
  });

  test('lists in order, deep or one level', async () => {
    const store = await newStore();
    for (const key of ['d/b/2', 'd/a', 'd/b/1', 'd/ba', 'e']) await store.write(key, Buffer.from(key));
    expect(await names(store.list('d/'))).toEqual(['d/a', 'd/b/1', 'd/b/2', 'd/ba']);
    expect(await names(store.list('d/b', { shallow: true }))).toEqual(['d/b/', 'd/ba']);
    expect(await names(store.list('', { startAfter: 'd/b/1' }))).toEqual(['d/b/2', 'd/ba', 'e']);
  });

  test('lists names as they were written, and describes an object alike in every answer', async () => {
    const store = await newStore();
    for (const key of ['a/"b" c+é%20', 'b/<&amp;>']) {
      await store.write(key, Buffer.from('xyz'));
      const info = await store.stat(key);
      expect(info).toMatchObject({ key, size: 3 });
      expect(await Array.fromAsync(store.list(key.slice(0, 5)))).toEqual([info]);
      expect(await store.read(key)).toMatchObject(info);
    }
  });

  test('copies a file too large for one request', async () => {
    const store = await newStore();
    const [file, bytes] = [join(tempFolder(), 'large'), randomBytes(17_000_000)];
    await writeFile(file, bytes);
    await store.write('large', { file });
    expect(bytes.equals((await store.read('large')).bytes)).toBe(true);
  });

  test.each(['../x', 'a/../../x', '/x', 'a//b', 'a\\..\\x'])('refuses the key %s', async (key) => {
    const store = await newStore();
    await expect(store.read(key)).rejects.toMatchObject({ code: 'bad-request' });
    await expect(store.write(key, Buffer.from('x'))).rejects.toMatchObject({ code: 'bad-request' });
  });
}
