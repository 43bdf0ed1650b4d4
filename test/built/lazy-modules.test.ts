import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { projectRoot, run, tempFolder } from '../support/tools.ts';
import { sharedBuild } from './build.ts';
import { nodeVersions } from './nodes.ts';

const scratch = tempFolder();

/** The names that each file exports with a value, as a given Node loads it. */
async function exportsOf(node: string, files: string[]): Promise<string[][]> {
  const script = join(scratch, 'exports.mjs');
  writeFileSync(
    script,
    `const names = [];
    for (const file of process.argv.slice(2))
      names.push(Object.entries(await import(file)).flatMap(([name, value]) => (value === undefined ? [] : name)));
    console.log(JSON.stringify(names));`,
  );
  const wiring = {
    RASTERDRILL_INGEST_FUNCTION: 'ingest',
    RASTERDRILL_STATE_MACHINE: 'jobs',
    RASTERDRILL_DATA: scratch,
  };
  return JSON.parse(await run(node, [script, ...files], { env: { ...process.env, ...wiring } }));
}

describe.each(['api', 'app'])('the %s bundle', (bundle) => {
  let lazy: { chunk: string; source: string; expected: string[] }[];

  beforeAll(async () => {
    const { outputs } = (await sharedBuild()).metafiles[bundle];
    const chunks = new Set(
      Object.values(outputs).flatMap(({ imports }) =>
        imports.flatMap(({ path, kind, external }) => (kind === 'dynamic-import' && !external ? path : [])),
      ),
    );
    lazy = [...chunks].map((chunk) => ({
      chunk: resolve(projectRoot, chunk),
      source: outputs[chunk].entryPoint.replace(/^commonjs:/, ''),
      expected: outputs[chunk].exports,
    }));
    // What Node finds in the source is what callers count on. Only a bundler loads JSON or the AWS SDK's ES modules so.
    const loadable = lazy.filter(({ source }) => !/\/dist-es\/|\.json/.test(source));
    const inSource = await exportsOf(
      process.execPath,
      loadable.map(({ source }) => resolve(projectRoot, source)),
    );
    for (const [at, module] of loadable.entries())
      module.expected = inSource[at].filter((name) => !['module.exports', '__esModule'].includes(name));
  });

  test.for(nodeVersions)(
    'every lazily loaded module has its exports on Node $major',
    async (node, { skip }) => {
      skip(!node.path, `Node ${node.major} is not installed.`);
      const found = await exportsOf(
        node.path,
        lazy.map(({ chunk }) => chunk),
      );
      expect(lazy.length).toBeGreaterThan(40);
      const lost = lazy.flatMap(({ source, expected }, at) =>
        expected.filter((name) => !found[at].includes(name)).map((name) => `${source}: ${name}`),
      );
      expect(lost).toEqual([]);
    },
  );
});
