// Which connection a request uses: a pooled one or a new one, direct or through a proxy.
import * as http from 'node:http';
import type { Duplex } from 'node:stream';
import { getProxyForUrl } from 'proxy-from-env';
import { cached } from '../concurrency.ts';
import { Fault } from '../errors.ts';

/** For each host. A query reads many ranges at once, and a Lambda has 1,024 file descriptors. */
export const MOST_SOCKETS = 256;
/** A frozen Lambda runs no timers and hears nothing, so an idle connection is judged by the clock when it is needed. */
const LONGEST_IDLE_MS = 10_000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

type Client = Pick<typeof http, 'Agent' | 'request'>;

export class ConnectionPool {
  readonly #client: Client;
  readonly #agent: http.Agent;
  readonly #idleSince = new WeakMap<Duplex, number>();

  constructor(client: Client, agent: http.Agent) {
    this.#client = client;
    this.#agent = agent;
    agent.on('free', (socket: Duplex) => this.#idleSince.set(socket, Date.now()));
  }

  request(
    url: URL,
    options: http.RequestOptions,
    onAnswer: (answer: http.IncomingMessage) => void,
  ): http.ClientRequest {
    return this.#client.request(url, { ...options, agent: this.#agent }, onAnswer);
  }

  /** Closes the connections that have been idle for at least this long. */
  closeIdle(idleMs: number = LONGEST_IDLE_MS): void {
    const now = Date.now();
    for (const sockets of Object.values(this.#agent.freeSockets))
      for (const socket of sockets ?? [])
        if (now - (this.#idleSince.get(socket) ?? 0) >= idleMs) socket.destroy();
  }
}

/** From HTTPS_PROXY, HTTP_PROXY and NO_PROXY. A server that `serve` runs on this machine is always reached directly. */
function proxyFor(url: URL): string {
  return url.protocol === 'http:' && LOOPBACK.test(url.hostname) ? '' : getProxyForUrl(url.href);
}

async function createPool(secure: boolean, proxy: string): Promise<ConnectionPool> {
  const client = secure ? await import('node:https') : http;
  const options = { keepAlive: true, maxSockets: MOST_SOCKETS };
  if (!proxy) return new ConnectionPool(client, new client.Agent(options));
  // The setting may hold a password, so it is not shown.
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy))
    throw new Fault(
      'bad-request',
      'The proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY must be an address such as http://proxy.example.org:3128.',
    );
  const agent = secure
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options)
    : new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
  return new ConnectionPool(client, agent);
}

const pools = new Map<string, Promise<ConnectionPool>>();

export function poolFor(url: URL): Promise<ConnectionPool> {
  const proxy = proxyFor(url);
  return cached(pools, `${url.origin} ${proxy}`, () => createPool(url.protocol === 'https:', proxy));
}
