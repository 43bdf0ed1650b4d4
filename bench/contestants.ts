import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PYTHON, watchMemory } from './processes.ts';

export interface Timed {
  ms: number;
  series: (number | null)[][];
}

export interface Service {
  url: string;
  /** Times a POST to the series route, from sending it to the answer's last byte. */
  series(dataset: string, parameters: object): Promise<Timed>;
  /** The same, for a request that must be refused as too large. */
  refusal(dataset: string, parameters: object): Promise<number>;
  watchMemory(): () => number;
  stop(): Promise<void>;
}

/** `command` is the built one, as users have it. */
export async function startService(command: string, root: string): Promise<Service> {
  const child = spawn(process.execPath, [command, 'serve', '--data', root, '--port', '0'], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const url = await new Promise<string>((resolve, reject) => {
    let printed = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        printed = (printed + text).slice(-2000);
        const address = /http:\/\/127\.0\.0\.1:\d+/.exec(printed);
        if (address) resolve(address[0]);
      });
    }
    child.on('exit', () => reject(new Error(`The service ended: ${printed}`)));
  });
  const agent = new Agent({ keepAlive: true });
  const post = async (dataset: string, parameters: object, expected: number): Promise<[number, string]> => {
    const body = JSON.stringify(parameters);
    const start = performance.now();
    const { status, chunks } = await new Promise<{ status?: number; chunks: Buffer[] }>((resolve, reject) => {
      const options = { method: 'POST', agent, headers: { 'content-type': 'application/json' } };
      const sending = request(`${url}/datasets/${dataset}/series`, options, (response) => {
        const chunks: Buffer[] = [];
        response
          .on('data', (chunk) => chunks.push(chunk))
          .on('end', () => resolve({ status: response.statusCode, chunks }));
      });
      sending.on('error', reject).end(body);
    });
    const ms = performance.now() - start;
    const text = Buffer.concat(chunks).toString();
    if (status !== expected) throw new Error(`The service answered ${status}: ${text.slice(0, 500)}`);
    return [ms, text];
  };
  return {
    url,
    async series(dataset, parameters) {
      const [ms, text] = await post(dataset, parameters, 200);
      return { ms, series: JSON.parse(text).series.map(({ values }: { values: number[] }) => values) };
    },
    refusal: async (dataset, parameters) => (await post(dataset, parameters, 413))[0],
    watchMemory: () => watchMemory(child),
    async stop() {
      agent.destroy();
      child.kill();
      await once(child, 'exit');
    },
  };
}

export interface Peers {
  ask(method: string, parameters: object): Promise<Timed>;
  stop(): void;
}

/** `script` is a file in `python/` that ends by calling `serve` from `protocol.py`. */
export function startPeers(script = 'peers.py'): Peers {
  const child = spawn(PYTHON, ['-B', '-W', 'ignore', join(import.meta.dirname, 'python', script)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(method, parameters) {
      child.stdin.write(`${JSON.stringify({ method, ...parameters })}\n`);
      const { ms, answer } = JSON.parse((await lines.next()).value ?? '');
      return { ms, series: answer.series };
    },
    stop: () => child.stdin.end(),
  };
}

/** The tolerance is that of the peers' single-precision sums. */
export function checkAgreement(name: string, ours: Timed[], theirs: Timed[]): void {
  const [a, b] = [ours, theirs].map((answers) => answers.flatMap(({ series }) => series.flat()));
  const tolerance = 1e-5 * b.reduce((most: number, value) => Math.max(most, Math.abs(value ?? 0)), 0);
  const differs = (value: number | null, other: number | null): boolean =>
    value === null || other === null ? value !== other : !(Math.abs(value - other) <= tolerance);
  const at = a.findIndex((value, i) => differs(value, b[i]));
  if (a.length === 0 || a.length !== b.length || at >= 0) {
    throw new Error(
      `${name}: the answers differ (${a.length} and ${b.length} values; ${a[at]} and ${b[at]}).`,
    );
  }
}
