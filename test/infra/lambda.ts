import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { serverCertificate } from '../built/tls.ts';

/** Lambda's runtime API is the only service that speaks plain HTTP. */
export async function listening(handler, scheme: 'http' | 'https' = 'https') {
  const listener = (request, response) => {
    handler(request, response).catch((error) => response.writeHead(500).end(String(error.stack)));
  };
  const server = scheme === 'http' ? createServer(listener) : createTlsServer(serverCertificate, listener);
  // A Lambda waits for its next event for as long as it takes.
  server.requestTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  return { host, url: `${scheme}://${host}`, close: () => server.close().closeAllConnections() };
}

export const TRACE_ID = 'Root=1-5759e988-bd862e3fe1be46a994272793;Sampled=0';
const LARGEST_PAYLOAD = 6 * 1024 * 1024;

/** Runs Node as one Lambda instance, behind a stand-in for the runtime API. It starts at the first event. */
export async function startLambda(args: string[], env: Record<string, string>, timeoutSeconds: number) {
  const notices = new EventEmitter();
  const waiting = [];
  let current: { id: string; settle(outcome): void };
  let output = '';
  let child: ReturnType<typeof spawn>;

  const api = await listening(async (request, response) => {
    const route = `${request.method} ${request.url.replace('/2018-06-01/runtime', '')}`;
    if (route === 'GET /invocation/next') {
      while (waiting.length === 0) await once(notices, 'event');
      const next = waiting.shift();
      current = next;
      const deadline = Date.now() + timeoutSeconds * 1000;
      response.writeHead(200, {
        'Lambda-Runtime-Aws-Request-Id': next.id,
        'Lambda-Runtime-Deadline-Ms': deadline,
        'Lambda-Runtime-Trace-Id': TRACE_ID,
      });
      return response.end(JSON.stringify(next.event));
    }
    const body = await text(request);
    if (route === 'POST /init/error') waiting.shift().settle({ error: JSON.parse(body) });
    else if (route === `POST /invocation/${current.id}/error`) current.settle({ error: JSON.parse(body) });
    else if (route !== `POST /invocation/${current.id}/response`) return response.writeHead(404).end();
    else if (Buffer.byteLength(body) > LARGEST_PAYLOAD)
      current.settle({ error: { errorType: 'Function.ResponseSizeTooLarge' } });
    else current.settle({ result: JSON.parse(body) });
    response.writeHead(202).end('{"status":"OK"}');
  }, 'http');

  const start = () => {
    child = spawn(process.execPath, args, { env: { ...env, AWS_LAMBDA_RUNTIME_API: api.host } });
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (piece) => (output += piece));
    child.on('close', () => {
      for (const lost of [current, ...waiting])
        lost?.settle({ error: { errorType: 'Runtime.ExitError', errorMessage: output } });
    });
  };
  return {
    /** Gives `{result}` or `{error}`. */
    invoke(event): Promise<{ result?; error? }> {
      if (!child) start();
      return new Promise((settle) => {
        waiting.push({ id: randomUUID(), event, settle });
        notices.emit('event');
      });
    },
    logs: () =>
      output
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    close() {
      child?.kill();
      api.close();
    },
  };
}
