import { Fault, isFault } from '../../errors.ts';
import { type FetchRequest, type FetchRetries, fetchWithRetries } from '../../net/fetch.ts';
import { type CredentialsFile, findCredentials } from './credentials.ts';

export interface EarthEngineAccess {
  /** A service-account key: its path, or its JSON text. By default, the user's newest login. */
  key?: string;
  /** The Cloud project that is registered for Earth Engine. By default, the key's. */
  project?: string;
  /** The API's origin, such as that of the high-volume endpoint. */
  endpoint?: string;
  /** The first wait before a retry, and between looks at an export. */
  backoffMs?: number;
  /** An access token from Google's own tool, for a login that only that tool can use. Nothing if it is absent. */
  tokenFromTool?(): Promise<string | undefined>;
}

export interface Identity {
  project: string;
  /** For messages. */
  account: string;
  token(): Promise<string>;
}

export const SCOPES = ['earthengine', 'cloud-platform', 'drive'].map(
  (name) => `https://www.googleapis.com/auth/${name}`,
);
/** Google's access tokens last an hour. */
const TOOL_TOKEN_MS = 30 * 60_000;

/** A function that gives a current access token for a service account's key, or for a person's login. */
async function tokenSource(
  key: CredentialsFile,
  account: string,
  retry: FetchRetries,
): Promise<Identity['token']> {
  const isPerson = !key.private_key;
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
  return async () => {
    const { token } = await client.getAccessToken().catch((error: Error) => {
      retry.signal?.throwIfAborted();
      const code = /\b(invalid|unauthorized|disabled|deleted)_[a-z]{4,8}\b/.exec(error.message)?.[0];
      const fix = isPerson
        ? 'Sign in again, with "rasterdrill ee login".'
        : "Check that the key is whole and still active, and that this machine's clock is right.";
      throw (
        unreachable ??
        new Fault('forbidden', `Signing in as ${account} failed${code ? ` (${code})` : ''}. ${fix}`)
      );
    });
    return token ?? '';
  };
}

/**
 * Without gcloud, "earthengine authenticate" writes a refresh token but not the OAuth client that it belongs to.
 * That client is Google's and not ours to use, so the tool is asked for each token.
 */
async function toolTokenSource({ tokenFromTool }: EarthEngineAccess): Promise<Identity['token'] | undefined> {
  let latest = { token: Promise.resolve(await tokenFromTool?.()), time: Date.now() };
  if (!tokenFromTool || !(await latest.token)) return undefined;
  return async () => {
    if (Date.now() - latest.time > TOOL_TOKEN_MS) latest = { token: tokenFromTool(), time: Date.now() };
    return (await latest.token) ?? '';
  };
}

export async function signIn(access: EarthEngineAccess, retry: FetchRetries): Promise<Identity> {
  const { files, savedProject } = await findCredentials(access.key);
  for (const key of files) {
    const account = key.client_email ?? 'your account';
    const token =
      key.private_key || key.client_id
        ? await tokenSource(key, account, retry)
        : await toolTokenSource(access);
    if (!token) continue;
    const project = access.project ?? key.project_id ?? (process.env.GOOGLE_CLOUD_PROJECT || savedProject);
    if (project && /^[\w.:-]+$/.test(project)) return { project, account, token };
    throw new Fault(
      'bad-request',
      'Name a Cloud project that is registered for Earth Engine with --project, or once with "rasterdrill ee login --project ID".',
    );
  }
  throw new Fault(
    'forbidden',
    'The file of "earthengine authenticate" names no OAuth client, so only that tool can use it, and it gave no token here. Run "earthengine authenticate --force --auth_mode=notebook", which writes a whole one, or "rasterdrill ee login".',
  );
}
