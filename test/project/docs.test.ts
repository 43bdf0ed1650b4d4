import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  globSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { sharedBuild } from '../built/build.ts';
import { addFile, testServices } from '../support/datasets.ts';
import { eventually, projectRoot, run, tempFolder } from '../support/tools.ts';

const pages = globSync(['README.md', 'docs/*.md'], { cwd: projectRoot }).sort();
const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const prose = (page) => read(page).replace(/```.*?```/gs, '');

/** A reader has the built command, and no data but what an example makes or says that it needs. */
const bin = tempFolder();
const command = join((await sharedBuild()).folder, 'app/cli.mjs');
// The manual's port may be taken on this machine, so a server takes any, and examples are pointed at it.
const script = `#!/bin/sh\n[ "$1" = serve ] && set -- "$@" --port 0\nexec '${process.execPath}' '${command}' "$@"\n`;
writeFileSync(join(bin, 'rasterdrill'), script, { mode: 0o755 });
const env = { ...process.env, PATH: `${bin}:${process.env.PATH}`, XDG_CACHE_HOME: tempFolder() };
const USUAL_ADDRESS = 'http://127.0.0.1:8001';

const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.kill() && once(server, 'exit'))));

/** Leaves a server running, as in a second terminal, and gives its address once its datasets are ready. */
async function serve(code: string, cwd: string) {
  const server = spawn(
    'bash',
    ['-ec', code.replace(/rasterdrill serve/, 'exec $&').replace(/^(.*=.*) exec /m, 'exec env $1 ')],
    { cwd, env },
  );
  servers.push(server);
  let printed = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (printed += text));
  const url = await eventually(async () => {
    if (server.exitCode !== null) throw new Error(printed);
    return /http:\/\/127\.0\.0\.1:\d+/.exec(printed)?.[0];
  });
  const { datasets } = await (await fetch(`${url}/datasets`)).json();
  if (/serve \w+\.nc/.test(code) || datasets.length > 0)
    await eventually(
      async () => (await (await fetch(`${url}/datasets`)).json()).datasets[0]?.variables.length,
    );
  return url;
}
const demoUrl = await serve('rasterdrill serve --demo', tempFolder());

/** What these pages' examples take the reader to have. */
const HAVING = {
  'docs/recipes.md': readersFiles,
  'docs/meshes.md': readersFiles,
  'docs/library.md': async (cwd) => {
    await run('rasterdrill', ['demo'], { cwd, env });
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(projectRoot, join(cwd, 'node_modules/rasterdrill'));
  },
};

let made: Promise<string> | undefined;
async function readersFiles(cwd: string) {
  made ??= (async () => {
    const folder = tempFolder();
    await run('/usr/bin/python3', [join(import.meta.dirname, 'readers-files.py'), folder]);
    const services = testServices(new FolderStore(folder));
    for (const name of readdirSync(join(folder, 'to-ingest')))
      await addFile(services, name.replace('.nc', ''), join(folder, 'to-ingest', name));
    return folder;
  })();
  cpSync(await made, cwd, { recursive: true });
}

const RUNNERS = {
  sh: ['example', 'bash', '-euo', 'pipefail'],
  python: ['example.py', '/usr/bin/python3'],
  r: ['example.r', 'Rscript'],
  js: ['example.mjs', process.execPath],
};
/** Examples that install something, need an account or a newer library than Debian's, or listen beyond loopback. */
const CANNOT_RUN =
  /\b(npm|npx|aws|docker) |--aws-sigv4|aws-cdk-lib|rasterdrill ee (login|download|catalog --refresh)|owslib|0\.0\.0\.0/;

function examplesOf(page: string) {
  const blocks = [...read(page).matchAll(/```(\w*)\n(.*?)```/gs)].map(([, language, code]) => ({
    language,
    code,
  }));
  return blocks.flatMap(({ language, code }, index) => {
    const prints = blocks[index + 1]?.language === 'csv' ? blocks[index + 1].code : undefined;
    return language in RUNNERS && !CANNOT_RUN.test(code) ? { language, code, prints } : [];
  });
}

test.each(pages.filter((page) => examplesOf(page).length > 0))(
  'the examples of %s run, in order',
  async (page) => {
    const cwd = tempFolder();
    await HAVING[page]?.(cwd);
    let url = demoUrl;
    for (const { language, code, prints } of examplesOf(page)) {
      if (/rasterdrill serve\b[^\n&]*\n$/.test(code)) {
        const own = await serve(code, cwd);
        if (page === 'docs/tutorial.md') url = own;
        continue;
      }
      const [file, program, ...flags] = RUNNERS[language];
      writeFileSync(join(cwd, file), code.replaceAll(USUAL_ADDRESS, url));
      const output = await run(program, [...flags, file], { cwd, env });
      if (prints) expect(output.replaceAll('\r', '').slice(-prints.length)).toBe(prints);
      else if (!/--out |-o /.test(code)) expect(output).not.toBe('');
    }
  },
);

test.each([...pages, 'CONTRIBUTING.md'])('the links of %s lead somewhere', (page) => {
  const anchors = (target) =>
    [...prose(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w\- ]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(projectRoot, target)) || (anchor && !anchors(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the files that the pages name exist', () => {
  const path = /\b(lib|test|cli|bench|scripts)\/[a-z\d/.-]+\.(ts|sh|py)\b/g;
  const named = [...pages, 'CONTRIBUTING.md'].flatMap((page) => read(page).match(path) ?? []);
  expect(named).toContain('lib/source/formats.ts');
  expect(named.filter((path) => path !== 'test/x.test.ts' && !existsSync(join(projectRoot, path)))).toEqual(
    [],
  );
});

test('the README lists every page', () => {
  expect(pages.filter((page) => page !== 'README.md' && !read('README.md').includes(`(${page})`))).toEqual(
    [],
  );
});

test("every command's help has an example", () => {
  const leaves = (command) => (command.commands.length > 0 ? command.commands.flatMap(leaves) : [command]);
  for (const command of leaves(createProgram())) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(/Examples?:\n +rasterdrill /);
  }
});
