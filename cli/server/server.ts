import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Context } from 'aws-lambda';
import { Fault, isFault } from '../../lib/errors.ts';
import { type ApiHandler, createApiHandler } from '../../lib/http/api.ts';
import { problem } from '../../lib/http/problem.ts';
import type { HttpRequest, HttpResponse } from '../../lib/http/route.ts';
import { openServices, type Services } from '../../lib/services.ts';
import type { Settings } from '../../lib/settings.ts';
import { createGuard, isLoopback } from './access.ts';
import { BackgroundProcess } from './background.ts';
import { gatewayEvent, readBody, sendResult } from './gateway.ts';
import type { LooseRequest } from './loose/candidates.ts';
import { isUpload, receiveUpload } from './upload.ts';

export interface ServerOptions {
  port: number;
  host: string;
  /** What uploads and jobs must send. Without one, they are open on loopback and closed elsewhere. */
  token?: string;
  /** Writes a line of JSON for each request. */
  logRequests?: boolean;
  /** Files from outside the data root to serve as they are. */
  loose?: LooseRequest;
}

export interface RunningServer {
  url: string;
  services: Services;
  /** Whether uploads and jobs are refused to everyone, for want of a token. */
  readOnly: boolean;
  /** The process that ingests and runs jobs. */
  workerPid(): number | undefined;
  close(): Promise<void>;
}

/** Room for a WKT polygon in the query string. */
const LARGEST_HEADERS = 256 * 1024;
const LONGEST_UPLOAD_MS = 3_600_000;
const LONGEST_SILENCE_MS = 120_000;
/** Longer than proxies keep an idle connection, so that we never close one just as it is used again. */
const KEEP_ALIVE_MS = 65_000;
const CLOSING_GRACE_MS = 3000;

async function listen(server: Server, { port, host }: ServerOptions): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), 'listening');
    return server.address() as AddressInfo;
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const reasons: Record<string, string> = {
      EADDRINUSE: `Port ${port} is already in use on ${host}. Stop what is using it, or choose another with --port.`,
      EACCES: `This user may not listen on port ${port}. Choose one above 1023 with --port.`,
    };
    const otherwise = `Cannot listen on ${host} (${code}). Give --host an address of this machine, such as 127.0.0.1.`;
    throw new Fault('unavailable', reasons[code ?? ''] ?? otherwise, { cause });
  }
}

function send(response: ServerResponse, { status, headers, body }: HttpResponse): void {
  response.writeHead(status, headers).end(body);
}

/** Answers what went wrong before the handler was reached. */
function refuse(request: IncomingMessage, response: ServerResponse, error: unknown): void {
  if (response.headersSent || request.socket.destroyed) return void response.destroy();
  if (!isFault(error)) console.error(error);
  // Closing on a client that is still sending would cost it the answer, so the rest is read and dropped.
  request.resume();
  response.setHeader('access-control-allow-origin', '*');
  send(response, problem(error, { id: 'local', path: request.url?.split('?')[0] } as HttpRequest));
}

async function apiHandler(services: Services, { logRequests }: ServerOptions): Promise<ApiHandler> {
  const handler = createApiHandler(services);
  return logRequests ? (await import('../../lib/aws/request-log.ts')).withRequestLog(handler) : handler;
}

/** Runs the Lambda handlers on this machine: requests become gateway events, and new files S3 events. */
export async function startServer(settings: Settings, options: ServerOptions): Promise<RunningServer> {
  const crashes = new Map<string, number>();
  const worker = new BackgroundProcess({ settings, loose: options.loose }, async () =>
    (await import('../../lib/jobs/run-locally.ts')).noteCrash(services, crashes),
  );
  const services: Services = await openServices(settings, {
    queueIngest: async (key) => worker.send({ ingest: key }),
    async submitJob(type, parameters) {
      const { submitJob } = await import('../../lib/jobs/submit.ts');
      return submitJob(services, { type, parameters, runner: 'local' }, async (job) => worker.send({ job }));
    },
  });
  const api = await apiHandler(services, options);
  const server = createServer({
    maxHeaderSize: LARGEST_HEADERS,
    requestTimeout: LONGEST_UPLOAD_MS,
    keepAliveTimeout: KEEP_ALIVE_MS,
  }).setTimeout(LONGEST_SILENCE_MS);
  const { address, port } = await listen(server, options);
  const guard = createGuard(address, options.token);

  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const refusal = guard(request.headers);
    if (isUpload(request)) {
      if (refusal) throw new Fault('forbidden', refusal);
      return send(response, await receiveUpload(request, services));
    }
    const event = gatewayEvent(request, await readBody(request), refusal);
    const gone = new AbortController();
    response.on('close', () => response.writableEnded || gone.abort());
    return sendResult(
      response,
      await api(event, { signal: gone.signal, takesBytes: true } as Context & {
        signal: AbortSignal;
        takesBytes: true;
      }),
    );
  };
  server.on('request', (request, response) => {
    answer(request, response).catch((error) => refuse(request, response, error));
  });
  worker.start();

  const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return {
    url: `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`,
    services,
    readOnly: !options.token && !isLoopback(address),
    workerPid: () => worker.pid,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const force = setTimeout(() => server.closeAllConnections(), CLOSING_GRACE_MS);
      await Promise.all([closed, worker.close()]);
      clearInterval(sweep);
      clearTimeout(force);
    },
  };
}
