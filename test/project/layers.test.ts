import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/tools.ts';

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const table = read('docs/architecture.md').split('## Layers')[1].split('\n## ')[0];
const rows = table.split('\n').filter((line) => line.startsWith('| `'));
const depths = new Map(
  rows.flatMap((row, depth) => [...row.split('|')[1].matchAll(/`(.+?)`/g)].map(([, part]) => [part, depth])),
);
const files = globSync('{cli,functions,infra,lib,web}/**/*.ts', { cwd: projectRoot });
const partOf = (path) => path.split('/')[path.startsWith('lib/') ? 1 : 0];

const FOR_CODE =
  /^(?:import|export) (?!type )[^;]*?from '(.+?)'|(?<!typeof )import\(\s*'(.+?)'\s*\)(?!\.[A-Z])/gm;
const FOR_ANYTHING = /^(?:import|export) [^;]*?from '(.+?)'|import\(\s*'(.+?)'\s*\)/gm;

/** What a file imports: packages by name, and our own files by their paths from the project's root. */
function importsOf(file: string, pattern = FOR_CODE) {
  return [...read(file).matchAll(pattern)]
    .map(([, fixed, lazy]) => fixed ?? lazy)
    .map((path) => (path.startsWith('.') ? join(dirname(file), path) : path));
}

/** One way round each circle that a depth-first walk closes. */
function circlesIn(graph: Map<string, string[]>) {
  const [done, path, circles] = [new Set(), [], []];
  const visit = (file) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (path.includes(file) || done.has(file)) return;
    path.push(file);
    for (const next of new Set(graph.get(file))) visit(next);
    done.add(path.pop());
  };
  for (const file of graph.keys()) visit(file);
  return circles;
}

test('every part is in the table of the architecture page, and imports only from below', () => {
  expect(new Set(files.map(partOf))).toEqual(new Set(depths.keys()));
  const upward = files.flatMap((file) =>
    importsOf(file)
      .filter((path) => files.includes(path))
      .map(partOf)
      .filter((part) => part !== partOf(file) && depths.get(part) <= depths.get(partOf(file)))
      .map((part) => `${file} → ${part}`),
  );
  expect(upward).toEqual([]);
});

test('no imports go round in a circle, not even of types', () => {
  expect(circlesIn(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b'] })))).toEqual(['b → c → b']);
  expect(circlesIn(new Map(files.map((file) => [file, importsOf(file, FOR_ANYTHING)])))).toEqual([]);
});

test('no folder has more than 20 source files', () => {
  const folders = Object.entries(Object.groupBy(files, (file) => dirname(file)));
  expect(folders.filter(([, own]) => own.length > 20).map(([folder]) => folder)).toEqual([]);
});

test('only the store knows the S3 SDK, and only one module of the library starts programs', () => {
  const users = (name) => files.filter((file) => importsOf(file).includes(name));
  expect(new Set(users('@aws-sdk/client-s3').map(partOf))).toEqual(new Set(['store']));
  expect(users('node:child_process').filter((file) => file.startsWith('lib/'))).toHaveLength(1);
});
