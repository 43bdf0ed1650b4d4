// Holds 64 connections of mixed queries on `serve` for a minute, while files are appended to the dataset
// that they query. Every answer is checked by arithmetic. Usage: node bench/load.ts [seconds]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { writeNetCdf } from '../lib/export/netcdf.ts';
import { withScratch } from '../lib/scratch.ts';
import { COMMAND, watchMemory } from './processes.ts';

const SECONDS = Number(process.argv[2] ?? 60);
const CONNECTIONS = 64;
const SIDE = 256;
const STEPS_PER_FILE = 100;
const CELL = 0.125;
const SERIES = '/datasets/load/series?';
const FIRST_FILE = '&end=2000-04-09';

const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS + 1 });

/** Linear, so that a box's mean and median are the value at its middle. */
function valueAt(step: number, row: number, column: number): number {
  return step + 3 * row + 5 * column;
}

async function fetchText(url: string): Promise<string> {
  const [response] = await once(get(url, { agent }), 'response');
  const body = await text(response);
  if (response.statusCode !== 200) throw new Error(`${response.statusCode} ${body}`);
  return body;
}

async function append(folder: string, url: string, index: number): Promise<void> {
  const first = index * STEPS_PER_FILE;
  const axis = (name: string, units: string, length: number, at: (index: number) => number) =>
    ({
      name,
      type: 'float64',
      dimensions: [name],
      attributes: { units },
      values: Array.from({ length }, (_, i) => at(i)),
    }) as const;
  const variables = [
    axis('time', 'days since 2000-01-01', STEPS_PER_FILE, (step) => first + step),
    axis('lat', 'degrees_north', SIDE, (row) => (row + 0.5) * CELL),
    axis('lon', 'degrees_east', SIDE, (column) => (column + 0.5) * CELL),
    { name: 'v', type: 'float32', dimensions: ['time', 'lat', 'lon'] } as const,
  ];
  const draft = join(folder, 'draft.nc');
  await writeNetCdf(
    draft,
    { dimensions: { time: STEPS_PER_FILE, lat: SIDE, lon: SIDE }, variables },
    async (write) => {
      const plane = new Float32Array(SIDE * SIDE);
      for (let step = 0; step < STEPS_PER_FILE; step++) {
        for (let cell = 0; cell < plane.length; cell++)
          plane[cell] = valueAt(first + step, Math.floor(cell / SIDE), cell % SIDE);
        write('v', plane, { offset: [step, 0, 0], count: [1, SIDE, SIDE] });
        if (step % 10 === 0) await nextTurn();
      }
    },
  );
  await rename(draft, join(folder, `uploads/load/${index}.nc`));
  for (; ; await sleep(100)) {
    const { uploads = [] } = JSON.parse(await fetchText(`${url}/datasets/load`).catch(() => '{}'));
    const upload = uploads.find(({ name }: { name: string }) => name === `${index}.nc`);
    if (upload?.state === 'failed') throw new Error(upload.cause);
    if (upload?.state === 'done') return;
  }
}

/** The nth query: its path, how to read its values, and the place whose values they must be. */
function query(n: number): {
  path: string;
  values(body: string): number[];
  steps?: number;
  row: number;
  column: number;
} {
  const [row, column] = [32 + ((n * 37) % 191), 32 + ((n * 101) % 189)];
  const [x, y] = [(column + 0.5) * CELL, (row + 0.5) * CELL];
  const box = (cells: number): string => {
    const reach = (cells * CELL) / 2;
    return `bbox=${x - reach},${y - reach},${x + reach},${y + reach}&cells=center`;
  };
  const json = (body: string): number[] => JSON.parse(body).series[0].values;
  const csv = (body: string): number[] =>
    body
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => Number(line.split(',').at(-1)));
  const skope = (body: string): number[] => JSON.parse(body).values;
  const kinds = [
    { path: `${SERIES}point=${x},${y}`, values: json },
    { path: `${SERIES}point=${x},${y}&format=csv${FIRST_FILE}`, values: csv },
    {
      path: `/timeseries-service/api/v1/timeseries/load/v/?longitude=${x}&latitude=${y}&end=99`,
      values: skope,
    },
    { path: `${SERIES}${box(63)}${FIRST_FILE}`, values: json },
    { path: `${SERIES}${box(15)}&stats=median${FIRST_FILE}`, values: json },
    // The maps answer for one step.
    { path: `${SERIES}${box(63)}&stats=median&end=2000-01-01`, values: json, steps: 1 },
  ];
  // Every step of a large box, which the threads take once enough files have come.
  const heavy = { path: `${SERIES}${box(63)}&stats=median`, values: json };
  return { ...(n % 500 === 499 ? heavy : kinds[n % kinds.length]), row, column };
}

async function hold(url: string, until: number): Promise<{ times: number[]; errors: string[] }> {
  const times: number[] = [];
  const errors: string[] = [];
  let asked = 0;
  const connection = async (): Promise<void> => {
    while (performance.now() < until) {
      const { path, values, steps, row, column } = query(asked++);
      const started = performance.now();
      try {
        const got = values(await fetchText(url + path));
        const right = got.every((value, step) => Math.abs(value - valueAt(step, row, column)) < 1e-3);
        const isWhole = steps ? got.length === steps : got.length > 0 && got.length % STEPS_PER_FILE === 0;
        if (!right || !isWhole) throw new Error('wrong values');
        times.push(performance.now() - started);
      } catch (error) {
        errors.push(`${path}: ${error}`);
      }
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return { times: times.sort((a, b) => a - b), errors };
}

function residentMegabytes(pid: number | undefined): number {
  return Math.round(Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024);
}

await withScratch(async (folder) => {
  await mkdir(join(folder, 'uploads/load'), { recursive: true });
  const server = spawn(process.execPath, [COMMAND, 'serve', '--data', folder, '--port', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const url = /http:\S+/.exec(String((await once(server.stdout, 'data'))[0]))?.[0] as string;
    server.stdout.resume();
    await append(folder, url, 0);

    const until = performance.now() + SECONDS * 1000;
    const memory: number[] = [];
    const sampling = setInterval(() => memory.push(residentMegabytes(server.pid)), (SECONDS * 1000) / 6);
    const peak = watchMemory(server);
    let appended = 0;
    const appending = async (): Promise<void> => {
      while (performance.now() < until) await append(folder, url, ++appended);
    };
    const [{ times, errors }] = await Promise.all([hold(url, until), appending()]);
    clearInterval(sampling);

    const percentile = (share: number): string => times[Math.floor(times.length * share)]?.toFixed(0);
    console.log(`${CONNECTIONS} connections for ${SECONDS} s, while ${appended} files of 26 MB were appended
right answers   ${times.length} (${Math.round(times.length / SECONDS)} a second)
errors          ${errors.length} ${errors[0] ?? ''}
time to answer  median ${percentile(0.5)} ms, 99th percentile ${percentile(0.99)} ms
server memory   ${memory.slice(0, 6).join(', ')} MB, at each sixth of the time
all processes   at most ${Math.round(peak() / 2 ** 20)} MB`);
    if (errors.length > 0) process.exitCode = 1;
  } finally {
    agent.destroy();
    if (server.kill()) await once(server, 'close');
  }
});
