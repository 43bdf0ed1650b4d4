import { CookieJar } from 'tough-cookie';
import { Fault, type FaultCode, isFault } from '../errors.ts';
import { fetchOnce, isBusy, MOST_REDIRECTS, REDIRECTS, unreachable } from '../net/fetch.ts';
import { type Attempt, Stalled, withRetries } from '../net/retry.ts';
import { checkAllowed, withoutSecrets } from './allow-list.ts';
import type { Login, Netrc } from './netrc.ts';
import { serverMessageIn } from './server-message.ts';

export interface Credentials {
  login?: Login;
  /** A bearer token, for the source's own host. */
  token?: string;
  /** The host that `login` is for, where that is not the source's own. */
  loginHost?: string;
  netrc?: Netrc;
}

export interface WebOptions {
  credentials?: Credentials;
  /** The operator's allow-list, checked at every redirect. Without it, any address may be read. */
  allowed?: readonly string[];
  signal?: AbortSignal;
  /** How long a server may stay silent. */
  stallMs?: number;
}

/** A response, whose body must be read through `chunks` so that a stall is noticed. */
export interface Answer {
  /** 200, or 206 for a range. */
  status: number;
  /** Where the answer came from, after any redirects. */
  url: URL;
  headers: Headers;
  chunks: AsyncIterable<Uint8Array>;
}

/** More than a plain GET: a range, or a POST that only reads, such as a search. */
export interface WebRequest {
  method?: 'GET' | 'POST';
  headers?: Record<string, string>;
  body?: string;
}

/** An answer with a status that is no success. */
export class Refusal extends Fault {
  /** The start of what the server sent. */
  readonly body: string;

  constructor(code: FaultCode, message: string, body: string) {
    super(code, message);
    this.body = body;
  }
}

const ATTEMPTS = 3;
/** An OPeNDAP server can take minutes to cut a slab. */
const STALL_MS = 240_000;
const LARGEST_ERROR_BODY = 4096;

function basic({ user, password }: Login): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

export function parseWebUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new Fault('bad-request', `${withoutSecrets(text)} is not an http or https address.`);
}

/** Percent-decoded, or as it is where that cannot be. */
export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function modifiedOf(headers: Headers): number {
  return Date.parse(headers.get('last-modified') ?? '') || Date.now();
}

export async function readAll({ chunks }: Pick<Answer, 'chunks'>, most: number): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size >= most) break;
  }
  return Buffer.concat(parts).subarray(0, most);
}

/** Reads from web servers, keeping the cookies that a login hands out. */
export class WebClient {
  readonly #options: WebOptions;
  readonly #cookies = new CookieJar();

  constructor(options: WebOptions = {}) {
    this.#options = options;
  }

  /** Gives the answer to `use`, and starts over if the server is busy or the connection breaks. */
  get<T>(source: URL, use: (answer: Answer) => Promise<T>, attempts?: number): Promise<T> {
    return this.send(source, {}, use, attempts);
  }

  async send<T>(
    source: URL,
    request: WebRequest,
    use: (answer: Answer) => Promise<T>,
    attempts: number = ATTEMPTS,
  ): Promise<T> {
    const { signal, stallMs = STALL_MS } = this.#options;
    const policy = {
      attempts,
      signal,
      stallMs: () => stallMs,
      pauseMs: (attempt: number) => 250 * 4 ** (attempt - 1),
      shouldRetry: (error: unknown) => error instanceof Stalled || isFault(error, 'unavailable'),
    };
    return withRetries(policy, (attempt) => this.#attempt(source, request, use, attempt)).catch((error) => {
      throw error instanceof Stalled ? unreachable(source, error) : error;
    });
  }

  async #attempt<T>(
    source: URL,
    request: WebRequest,
    use: (answer: Answer) => Promise<T>,
    attempt: Attempt,
  ): Promise<T> {
    const { response, url } = await this.#follow(source, request, attempt.signal);
    const chunks = (async function* () {
      try {
        for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
          attempt.progressed();
          yield chunk;
        }
      } catch (error) {
        throw unreachable(url, error);
      }
    })();
    try {
      const { status } = response;
      if (status !== 200 && !(status === 206 && request.headers?.range))
        throw await this.#refusal(source, url, status, chunks);
      return await use({ status, url, headers: response.headers, chunks });
    } finally {
      // A body that was not read to its end would hold its connection open.
      await (response.body?.locked ? chunks.return() : response.body?.cancel())?.catch(() => undefined);
    }
  }

  async #follow(
    source: URL,
    request: WebRequest,
    signal: AbortSignal,
  ): Promise<{ response: Response; url: URL }> {
    let url = new URL(source);
    let { method, body } = request;
    for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
      url.username = '';
      url.password = '';
      if (this.#options.allowed) checkAllowed(url.href, this.#options.allowed);
      const headers = new Headers({ 'accept-encoding': 'identity', ...request.headers });
      const [authorization, cookie] = [
        this.#authorization(source, url),
        await this.#cookies.getCookieString(url.href),
      ];
      if (authorization) headers.set('authorization', authorization);
      if (cookie) headers.set('cookie', cookie);
      const response = await fetchOnce(url, { method, body, headers, redirect: 'manual', signal });
      for (const set of response.headers.getSetCookie())
        await this.#cookies.setCookie(set, url.href, { ignoreError: true });
      const location = response.headers.get('location');
      if (!location || !REDIRECTS.includes(response.status)) return { response, url };
      await response.body?.cancel();
      if (response.status === 303) [method, body] = ['GET', undefined];
      url = parseWebUrl(location, url);
    }
    throw new Fault('bad-request', `${source.host} redirects without end. Its login may have failed.`);
  }

  /** Credentials go only to the host that they are for, and never from https down to http. */
  #authorization(source: URL, url: URL): string | undefined {
    const { login, token, loginHost, netrc } = this.#options.credentials ?? {};
    if (source.protocol === 'https:' && url.protocol !== 'https:') return undefined;
    const own = url.host === source.host;
    if (own && token) return `Bearer ${token}`;
    const inUrl = source.username
      ? { user: decoded(source.username), password: decoded(source.password) }
      : undefined;
    const meant = loginHost ? url.host === loginHost.toLowerCase() : own;
    const chosen =
      (meant ? (inUrl ?? login) : undefined) ??
      netrc?.machines.get(url.hostname) ??
      (own ? netrc?.fallback : undefined);
    return chosen && basic(chosen);
  }

  async #refusal(source: URL, url: URL, status: number, chunks: Answer['chunks']): Promise<Fault> {
    const answered = `${url.host} answered ${status}.`;
    if (status === 401 || status === 403) {
      const flags = url.host === source.host ? '--user or --token' : `--user with --login-host ${url.host}`;
      const advice = this.#authorization(source, url)
        ? 'It did not accept the credentials.'
        : `It needs a login: on the command line, give ${flags}, or add the host to ~/.netrc.`;
      return new Fault('forbidden', `${answered} ${advice}`);
    }
    const body = (await readAll({ chunks }, LARGEST_ERROR_BODY)).toString();
    const said = serverMessageIn(body);
    const isAbsent = status === 404 || status === 410;
    const code = isAbsent ? 'not-found' : isBusy(status) ? 'unavailable' : 'bad-request';
    // A server may repeat the address, whose query can hold a signature.
    const words = said && ` It says: ${url.search.includes('=') ? said.replace(/\?\S+/g, '') : said}`;
    return new Refusal(code, `${answered}${isAbsent ? ' Check the address.' : ''}${words ?? ''}`, body);
  }
}
