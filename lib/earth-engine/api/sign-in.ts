import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { Fault, isFault } from '../../errors.ts';
import { type FetchRequest, type FetchRetries, fetchWithRetries } from '../../net/fetch.ts';

export interface EarthEngineAccess {
  /** A service-account key: its path, or its JSON text. By default, the user's `gcloud` login. */
  key?: string;
  /** The Cloud project that is registered for Earth Engine. By default, the key's. */
  project?: string;
  /** The API's origin, such as that of the high-volume endpoint. */
  endpoint?: string;
  /** The first wait before a retry, and between looks at an export. */
  backoffMs?: number;
}

export interface Identity {
  project: string;
  /** For messages. */
  account: string;
  /** A person's login is billed to a project that each request names. */
  isPerson: boolean;
  token(): Promise<string>;
}

const common = { token_uri: z.url().optional(), quota_project_id: z.string().optional() };
const keySchema = z.union([
  z.object({
    ...common,
    client_email: z.string(),
    private_key: z.string(),
    project_id: z.string().optional(),
  }),
  z.object({ ...common, client_id: z.string(), client_secret: z.string(), refresh_token: z.string() }),
]);

const SCOPES = ['earthengine', 'cloud-platform', 'drive'].map(
  (name) => `https://www.googleapis.com/auth/${name}`,
);
const HOW_TO_SIGN_IN =
  'Give a service-account key with --key or RASTERDRILL_EE_KEY, or run "gcloud auth application-default login".';

/** Where `gcloud` keeps its login. google-auth-library's own search goes on to ask a metadata server. */
function gcloudLoginPath(): string {
  const { CLOUDSDK_CONFIG, APPDATA } = process.env;
  const folder = CLOUDSDK_CONFIG ?? join(APPDATA ?? join(homedir(), '.config'), 'gcloud');
  return join(folder, 'application_default_credentials.json');
}

/** No message here quotes the key, or carries an error that might: a parser's shows the text that it read. */
async function readKey(key: string | undefined): Promise<z.infer<typeof keySchema>> {
  const path = key?.trimStart().startsWith('{') ? undefined : (key ?? gcloudLoginPath());
  const text = await (path === undefined ? key : readFile(path, 'utf8').catch(() => undefined));
  if (text === undefined) {
    if (!key) throw new Fault('forbidden', `You are not signed in to Earth Engine. ${HOW_TO_SIGN_IN}`);
    const shown = /^.{1,250}\.json$/.test(key) ? ` (${key})` : '';
    throw new Fault(
      'bad-request',
      `The Earth Engine key${shown} is neither a file that can be read nor JSON text.`,
    );
  }
  try {
    return keySchema.parse(JSON.parse(text.trim()));
  } catch {
    throw new Fault(
      'bad-request',
      'The Earth Engine key is not the JSON of a service-account key or a gcloud login. Download a new key from the Cloud console.',
    );
  }
}

export async function signIn(access: EarthEngineAccess, retry: FetchRetries): Promise<Identity> {
  const { RASTERDRILL_EE_KEY, GOOGLE_APPLICATION_CREDENTIALS, GOOGLE_CLOUD_PROJECT } = process.env;
  const key = await readKey(access.key || RASTERDRILL_EE_KEY || GOOGLE_APPLICATION_CREDENTIALS || undefined);
  const isPerson = 'refresh_token' in key;
  const project =
    access.project ?? (isPerson ? undefined : key.project_id) ?? GOOGLE_CLOUD_PROJECT ?? key.quota_project_id;
  if (!project || !/^[\w.:-]+$/.test(project))
    throw new Fault(
      'bad-request',
      'Name a Cloud project that is registered for Earth Engine with --project.',
    );

  let unreachable: Fault | undefined;
  // The library ignores a key's token_uri, and retries by rules of its own.
  const fetchImplementation: typeof fetch = async (url, init) => {
    const request = { method: init?.method, headers: init?.headers, body: init?.body } as FetchRequest;
    const answer = await fetchWithRetries(key.token_uri ?? String(url), request, retry).catch((error) => {
      if (isFault(error)) unreachable = error;
      return { status: 499, body: '{}' };
    });
    if (answer.status === 429 || answer.status >= 500)
      unreachable = new Fault(
        'unavailable',
        `Google's sign-in keeps failing (HTTP ${answer.status}). Try later.`,
      );
    const status = answer.status === 200 ? 200 : 400;
    return new Response(answer.body.toString(), { status, headers: { 'content-type': 'application/json' } });
  };
  const { JWT, UserRefreshClient } = await import('google-auth-library');
  const transporterOptions = { fetchImplementation };
  const client = isPerson
    ? new UserRefreshClient({
        clientId: key.client_id,
        clientSecret: key.client_secret,
        refreshToken: key.refresh_token,
        transporterOptions,
      })
    : new JWT({ email: key.client_email, key: key.private_key, scopes: SCOPES, transporterOptions });
  const account = isPerson ? 'your account' : key.client_email;
  return {
    project,
    account,
    isPerson,
    async token() {
      const { token } = await client.getAccessToken().catch((error: Error) => {
        retry.signal?.throwIfAborted();
        const code = /\b(invalid|unauthorized|disabled|deleted)_[a-z]{4,8}\b/.exec(error.message)?.[0];
        const fix = isPerson
          ? 'Run "gcloud auth application-default login" again.'
          : "Check that the key is whole and still active, and that this machine's clock is right.";
        throw (
          unreachable ??
          new Fault('forbidden', `Signing in as ${account} failed${code ? ` (${code})` : ''}. ${fix}`)
        );
      });
      return token ?? '';
    },
  };
}
