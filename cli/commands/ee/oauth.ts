// Signs in with the user's own OAuth client: the loopback flow of RFC 8252, with PKCE (RFC 7636).
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import * as z from 'zod';
import { Fault } from '../../../lib/errors.ts';
import { fetchWithRetries } from '../../../lib/net/fetch.ts';

/** As the Cloud console gives it for a client of the type "Desktop app". */
const clientFileSchema = z.object({
  installed: z.object({
    client_id: z.string(),
    client_secret: z.string(),
    auth_uri: z.url().default('https://accounts.google.com/o/oauth2/auth'),
    token_uri: z.url().default('https://oauth2.googleapis.com/token'),
    project_id: z.string().optional(),
  }),
});
export type OAuthClient = z.infer<typeof clientFileSchema>['installed'];

const WAIT_MS = 10 * 60_000;

export async function readOAuthClient(path: string): Promise<OAuthClient> {
  try {
    return clientFileSchema.parse(JSON.parse((await readFile(path, 'utf8')).trim())).installed;
  } catch {
    throw new Fault(
      'bad-request',
      `${path} is not the JSON of an OAuth client of the type "Desktop app". Create one at https://console.cloud.google.com/apis/credentials, and download it.`,
    );
  }
}

/** Gives what Google sends the browser back with. On a machine with no browser, the user pastes that address. */
async function awaitConsent(
  state: string,
  show: (redirect: string) => void,
): Promise<{ redirect: string; answer: URLSearchParams }> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const redirect = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const lines = createInterface({ input: process.stdin });
  try {
    const answer = await new Promise<URLSearchParams>((resolve, reject) => {
      const answerIn = (address: string): URLSearchParams | undefined => {
        const query = new URLSearchParams(address.trim().replace(/^[^?]*\??/, ''));
        return query.get('state') === state ? query : undefined;
      };
      server.on('request', (request, response) => {
        const query = answerIn(request.url ?? '');
        response.writeHead(query ? 200 : 404, { 'content-type': 'text/plain' });
        response.end(
          query && 'You can close this page, and go back to the terminal.\n',
          () => query && resolve(query),
        );
      });
      lines.on('line', (line) => {
        const query = answerIn(line);
        if (query) resolve(query);
        else console.error(`That is not it. The address starts with ${redirect}.`);
      });
      setTimeout(() => reject(new Fault('timeout', 'Nobody signed in within ten minutes.')), WAIT_MS).unref();
      show(redirect);
    });
    return { redirect, answer };
  } finally {
    lines.close();
    server.close().closeAllConnections();
  }
}

export async function refreshTokenFor(client: OAuthClient, scopes: readonly string[]): Promise<string> {
  const { client_id, client_secret } = client;
  const [state, verifier] = [16, 32].map((size) => randomBytes(size).toString('base64url'));
  const { redirect, answer } = await awaitConsent(state, (redirect_uri) => {
    const query = new URLSearchParams({
      ...{ client_id, redirect_uri, state, response_type: 'code', scope: scopes.join(' ') },
      // Without these two, a second sign-in gets no refresh token.
      ...{ access_type: 'offline', prompt: 'consent' },
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    });
    console.error(`Open this address in a browser, and allow the access:\n\n${client.auth_uri}?${query}\n`);
    console.error(
      'If that browser is on another machine, it ends on a page that does not load. Paste its address here.',
    );
  });
  const code = answer.get('code');
  if (!code)
    throw new Fault('forbidden', `Google refused the sign-in (${answer.get('error') ?? 'no code'}).`);
  const body = new URLSearchParams({
    client_id,
    client_secret,
    code,
    code_verifier: verifier,
    redirect_uri: redirect,
    grant_type: 'authorization_code',
  });
  const reply = await fetchWithRetries(client.token_uri, { method: 'POST', body });
  const member = (name: string): string | undefined =>
    new RegExp(`"${name}"\\s*:\\s*"([^"]+)"`).exec(reply.body.toString())?.[1];
  if (reply.status === 200 && member('refresh_token')) return JSON.parse(reply.body.toString()).refresh_token;
  throw new Fault(
    'forbidden',
    `Google gave no token for the sign-in (${member('error') ?? `HTTP ${reply.status}`}). Try again.`,
  );
}
