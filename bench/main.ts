// npm run bench -- [CASE...] [--only TEXT] [--folder FOLDER] [--data ROOT] [--chart FILE.svg]
//
// A case is an async generator of rows that a file in cases/ exports. Generated inputs stay in the folder. With
// --data the ingested datasets stay too, for quick runs while tuning.
import { mkdir, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildApp } from '../scripts/build/bundles.ts';
import type { Bench } from './cases/queries.ts';
import { startPeers, startService } from './contestants.ts';
import { Inputs } from './inputs.ts';
import { chart, duration, type Row, TABLE_HEAD, tableRow } from './report.ts';

type Case = (bench: Bench) => AsyncIterable<Row>;

/** These come first, in this order. */
const LEADING = ['queries', 'firstLook', 'otherCubes', 'questions'];
/** These convert large inputs of their own, and run only when they are named. */
const ON_REQUEST = ['scaling', 'mesh'];

async function findCases(): Promise<Map<string, Case>> {
  const cases = new Map<string, Case>();
  for (const file of (await readdir(join(import.meta.dirname, 'cases'))).sort()) {
    if (!file.endsWith('.ts')) continue;
    for (const [name, value] of Object.entries(await import(`./cases/${file}`))) {
      if (value?.constructor.name === 'AsyncGeneratorFunction') cases.set(name, value as Case);
    }
  }
  return cases;
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    folder: { type: 'string', default: join(tmpdir(), 'rasterdrill-bench') },
    data: { type: 'string' },
    only: { type: 'string', default: '' },
    chart: { type: 'string' },
  },
});
const cases = await findCases();
const unknown = positionals.find((name) => !cases.has(name));
if (unknown) throw new Error(`There is no case "${unknown}". There are: ${[...cases.keys()].join(', ')}.`);

for (const folder of [values.folder, values.data]) if (folder) await mkdir(folder, { recursive: true });
const inputs = new Inputs(values.folder, values.data ?? (await mkdtemp(join(values.folder, 'root-'))));
const dist = await mkdtemp(join(values.folder, 'dist-'));
await buildApp(dist);
const command = join(dist, 'app/cli.mjs');
const only = new RegExp(values.only, 'i');
const bench: Bench = {
  inputs,
  command,
  service: await startService(command, inputs.root),
  peers: startPeers(),
  wants: (name) => only.test(name),
};
const usual = [...new Set([...LEADING, ...cases.keys()])].filter((name) => !ON_REQUEST.includes(name));
const rows: Row[] = [];
try {
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
  for (const name of positionals.length > 0 ? positionals : usual) {
    const start = performance.now();
    console.log(`\n### ${name}\n\n${TABLE_HEAD}`);
    try {
      for await (const row of (cases.get(name) as Case)(bench)) {
        rows.push(row);
        console.log(tableRow(row));
      }
    } catch (error) {
      console.error(`The case "${name}" failed:`, error);
      process.exitCode = 1;
    }
    console.error(`(${name} took ${duration(performance.now() - start)})`);
  }
} finally {
  bench.peers.stop();
  await bench.service.stop();
  await rm(dist, { recursive: true });
  if (!values.data) await rm(inputs.root, { recursive: true, force: true });
}
if (values.chart) await writeFile(values.chart, chart(rows));
