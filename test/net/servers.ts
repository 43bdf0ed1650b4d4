import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';

async function started(server, sockets: Set<{ destroy(): void }>) {
  server.on('connection', (socket) => sockets.add(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: server.address().port as number,
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}

/** A forward proxy, as RFC 9110 describes one. It sends every request to loopback, whatever host it names. */
export async function startProxy() {
  const seen: { method: string; target: string; login?: string }[] = [];
  const sockets = new Set<{ destroy(): void }>();
  const note = ({ method, url, headers }) =>
    seen.push({ method, target: url, login: headers['proxy-authorization'] });
  const server = createServer((incoming, outgoing) => {
    note(incoming);
    const { port, pathname, search } = new URL(incoming.url);
    const { method, headers } = incoming;
    const forwarded = request(
      { host: '127.0.0.1', port, path: pathname + search, method, headers },
      (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
  });
  server.on('connect', (incoming, client) => {
    note(incoming);
    const upstream = connect(Number(incoming.url.split(':').at(-1)), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connection established\r\n\r\n');
      client.pipe(upstream).pipe(client);
    });
    sockets.add(upstream.on('error', () => client.destroy()));
  });
  const { port, close } = await started(server, sockets);
  return { url: `http://127.0.0.1:${port}`, seen, close };
}

/**
 * Passes connections on to a port, and can forget those that are open, as the network does while a Lambda is
 * frozen. The client learns of it only when it next writes: by a reset, or by silence.
 */
export async function startForgetfulRelay(target: number) {
  const sockets = new Set<{ destroy(): void }>();
  const open = new Map();
  let opened = 0;
  const server = createTcpServer((client) => {
    opened++;
    const upstream = connect(target, '127.0.0.1').on('error', () => client.destroy());
    sockets.add(upstream);
    open.set(client, upstream);
    client.pipe(upstream).pipe(client);
  });
  return {
    ...(await started(server, sockets)),
    opened: () => opened,
    forget(how: 'reset' | 'silence') {
      for (const [client, upstream] of open) {
        client.unpipe(upstream);
        upstream.unpipe(client).destroy();
        client.on('data', () => how === 'reset' && client.resetAndDestroy()).resume();
      }
      open.clear();
    },
  };
}
