import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, projectRoot, rasterdrill, tempFolder } from '../support/tools.ts';
import { SRTM, world } from './world.ts';

const fake = await world();
const { endpoint } = fake.access;

/** A machine with no credentials, whose only programs are those that a test writes. */
function freshMachine() {
  const [home, programs] = [tempFolder(), tempFolder()];
  const unset = [
    'RASTERDRILL_EE_KEY',
    'GOOGLE_APPLICATION_CREDENTIALS',
    'GOOGLE_CLOUD_PROJECT',
    'CLOUDSDK_CONFIG',
    'XDG_CONFIG_HOME',
  ];
  const env = {
    ...Object.fromEntries(unset.map((name) => [name, undefined])),
    HOME: home,
    PATH: programs,
    RASTERDRILL_EE_ENDPOINT: endpoint,
  };
  const install = (name: string, script: string) =>
    writeFileSync(join(programs, name), `#!/bin/sh\nPATH=/bin:/usr/bin\n${script}\n`, { mode: 0o755 });
  return { home, env, install, run: (line: string) => rasterdrill(line.split(' '), { env, cwd: home }) };
}

test.each(['a browser here', 'a pasted address'])(
  "the user's own OAuth client signs in, by %s",
  async (way) => {
    const { home, env, run } = freshMachine();
    const installed = {
      client_id: 'mine',
      client_secret: 's',
      project_id: 'own',
      auth_uri: `${endpoint}/auth`,
      token_uri: `${endpoint}/token`,
    };
    writeFileSync(join(home, 'client.json'), JSON.stringify({ installed }));
    const args = [join(projectRoot, 'cli/main.ts'), 'ee', 'login', '--client', 'client.json', '--drive'];
    const child = spawn(process.execPath, args, { cwd: home, env: { ...process.env, ...env } });
    const ended = once(child, 'close');
    let said = '';
    child.stderr.on('data', (text) => {
      said += text;
    });
    const asked = new URL(await eventually(async () => /http\S+\/auth\?\S+(?=\n)/.exec(said)?.[0]))
      .searchParams;
    expect(Object.fromEntries(asked)).toMatchObject({
      client_id: 'mine',
      code_challenge_method: 'S256',
      scope: expect.stringMatching(/earthengine .*drive$/),
    });
    const back = (state) =>
      `${asked.get('redirect_uri')}/?state=${state}&code=${asked.get('code_challenge')}`;
    expect((await fetch(back('another'))).status).toBe(404);
    if (way === 'a browser here') await fetch(back(asked.get('state')));
    else child.stdin.write(`${back(asked.get('state'))}\n`);
    expect((await ended)[0], said).toBe(0);
    expect(said).toMatch(/Signed in .* project own/);
    expect(said).not.toContain('refresh-secret');
    expect(statSync(join(home, '.config/rasterdrill/earth-engine.json')).mode & 0o777).toBe(0o600);
    expect((await run(`discover --source ee://${SRTM}`)).stdout).toContain(SRTM);
  },
);

test("with no credentials the user is told how to sign in, and Google's tools are used where they exist", async () => {
  const { home, install, run } = freshMachine();
  expect((await run(`discover --source ee://${SRTM}`)).stderr).toMatch(/not signed in.*rasterdrill ee login/);
  expect((await run('ee login')).stderr).toMatch(/pip install earthengine-api.*--client FILE/);
  const login = JSON.stringify({
    client_id: 'id',
    client_secret: 's',
    refresh_token: 'refresh-secret',
    token_uri: `${endpoint}/token`,
  });
  const writing = (folder, file) =>
    `echo "$@" > ~/arguments; mkdir -p ~/.config/${folder}; echo '${login}' > ~/.config/${folder}/${file}`;
  install('gcloud', writing('gcloud', 'application_default_credentials.json'));
  expect((await run('ee login --drive')).stderr).toMatch(/may not ask for Drive.*--client FILE --drive/);
  expect((await run('ee login --project unregistered')).stderr).toMatch(/not registered/);
  expect(readFileSync(join(home, 'arguments'), 'utf8')).toBe('auth application-default login\n');
  install('earthengine', writing('earthengine', 'credentials'));
  expect((await run('ee login --project mine --drive')).code).toBe(0);
  expect(readFileSync(join(home, 'arguments'), 'utf8')).toMatch(
    /^authenticate --force .*--scopes=\S+auth\/drive\n$/,
  );
  await run(`discover --source ee://${SRTM}`);
  expect(fake.calls.at(-1).headers).toMatchObject({
    authorization: 'Bearer person-token',
    'x-goog-user-project': 'mine',
  });
});
