import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { NotSignedIn, ownLoginPath } from '../../../lib/earth-engine/api/credentials.ts';
import { type EarthEngineAccess, SCOPES } from '../../../lib/earth-engine/api/sign-in.ts';
import { Fault } from '../../../lib/errors.ts';
import { findProgram, runOnTerminal, tokenFromTool } from './google-tools.ts';
import { readOAuthClient, refreshTokenFor } from './oauth.ts';

export interface LoginFlags {
  project?: string;
  client?: string;
  drive?: boolean;
}

const OWN_CLIENT =
  'create an OAuth client of the type "Desktop app" at https://console.cloud.google.com/apis/credentials, download its JSON, and run "rasterdrill ee login --client FILE';

function isInteractive(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

/** An empty answer, where nobody is at the terminal. */
async function ask(question: string): Promise<string> {
  if (!isInteractive()) return '';
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return (await terminal.question(question).finally(() => terminal.close())).trim();
}

/** Only its owner can read the file, from the moment that it exists. */
async function saveLogin(login: object): Promise<void> {
  const path = ownLoginPath();
  await mkdir(dirname(path), { recursive: true });
  await writeFile(`${path}.${process.pid}`, JSON.stringify(login), { mode: 0o600 });
  await rename(`${path}.${process.pid}`, path);
}

async function savedProject(): Promise<string | undefined> {
  return readFile(ownLoginPath(), 'utf8')
    .then((text) => JSON.parse(text).project)
    .catch(() => undefined);
}

/** Has one of Google's tools sign in, and gives the path of an OAuth client instead if none can. */
async function signInByTool(drive: boolean): Promise<string | undefined> {
  const [earthengine, gcloud] = await Promise.all(['earthengine', 'gcloud'].map(findProgram));
  // Left to itself, earthengine turns to gcloud, whose own client may not ask for Drive. This mode has a client of the user's project.
  if (earthengine)
    await runOnTerminal(earthengine, [
      'authenticate',
      '--force',
      '--auth_mode=notebook',
      `--scopes=${SCOPES.slice(0, drive ? 3 : 2)}`,
    ]);
  else if (gcloud && !drive) await runOnTerminal(gcloud, ['auth', 'application-default', 'login']);
  else {
    const lack = gcloud
      ? "gcloud's own client may not ask for Drive"
      : 'Neither earthengine nor gcloud is installed';
    const ways = `${lack}. Install Google's tool with "pip install earthengine-api" and run this again; or ${OWN_CLIENT}${drive ? ' --drive' : ''}".`;
    if (isInteractive()) console.error(ways);
    const path = await ask("The path of that client's JSON, or nothing to stop: ");
    if (path) return path;
    throw new Fault('forbidden', isInteractive() ? 'You are not signed in.' : ways);
  }
  return undefined;
}

/** Signs in, keeps the project, and checks both against Earth Engine. */
export async function login({
  project: given,
  client: clientPath,
  drive = false,
}: LoginFlags): Promise<void> {
  if (given !== undefined && !/^[\w.:-]+$/.test(given))
    throw new Fault('bad-request', "--project takes a Cloud project's id, such as my-research-123.");
  const path = clientPath ?? (await signInByTool(drive));
  const client = path === undefined ? undefined : await readOAuthClient(path);
  const token = client && (await refreshTokenFor(client, SCOPES.slice(0, drive ? 3 : 2)));
  const known = (await savedProject()) ?? client?.project_id;
  const question = `The Cloud project that is registered for Earth Engine (see https://code.earthengine.google.com/register)${known ? ` [${known}]` : ''}: `;
  const project = given ?? ((await ask(question)) || known);
  const { client_id, client_secret, token_uri } = client ?? {};
  await saveLogin({ project, client_id, client_secret, token_uri, refresh_token: token });
  const { checkAccess } = await import('../../../lib/earth-engine/api/client.ts');
  const { account, project: used } = await checkAccess({ project, tokenFromTool });
  console.error(`Signed in to Earth Engine as ${account}, with the project ${used}.`);
}

/** Runs work that needs Earth Engine. At a terminal, a user with no credentials is offered a first sign-in. */
export async function withSignIn<T>(
  flags: Pick<EarthEngineAccess, 'key' | 'project'> & { drive?: boolean },
  work: (access: EarthEngineAccess) => Promise<T>,
): Promise<T> {
  const access = { key: flags.key, project: flags.project, tokenFromTool };
  try {
    return await work(access);
  } catch (error) {
    const wants =
      error instanceof NotSignedIn &&
      isInteractive() &&
      !/^n/i.test(await ask('You are not signed in to Earth Engine. Sign in now? [Y/n] '));
    if (!wants) throw error;
    await login(flags);
    return work(access);
  }
}
