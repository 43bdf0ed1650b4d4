import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer, setDefaultCACertificates } from 'node:tls';
import { tempFolder } from '../support/tools.ts';

/** Holds a self-signed certificate for loopback, under the names that MinIO looks for. */
export const certificateFolder = tempFolder();
const [certificate, key] = ['public.crt', 'private.key'].map((name) => join(certificateFolder, name));

execFileSync(
  'openssl',
  [
    ...'req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=localhost'.split(
      ' ',
    ),
    ...['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1', '-keyout', key, '-out', certificate],
  ],
  { stdio: 'pipe' },
);

/** For `https.createServer`. */
export const serverCertificate = { cert: readFileSync(certificate, 'utf8'), key: readFileSync(key, 'utf8') };
/** Makes a child process trust it. */
export const trustEnv = { NODE_EXTRA_CA_CERTS: certificate };

setDefaultCACertificates([serverCertificate.cert]);

/** Puts TLS in front of a plain server on loopback. */
export async function startTlsFront(plainUrl: string) {
  const server = createServer(serverCertificate, (client) => {
    const plain = connect(Number(new URL(plainUrl).port), '127.0.0.1').on('error', () => client.destroy());
    client
      .on('error', () => plain.destroy())
      .pipe(plain)
      .pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `https://127.0.0.1:${server.address().port}`, close: () => server.close() };
}
