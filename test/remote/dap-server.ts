import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** A server on loopback that lasts for one test. */
export async function listen(handle) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handle(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  const host = `127.0.0.1:${server.address().port}`;
  return { url: `http://${host}`, host, requests };
}

const SIZES = { time: 10, lat: 6, lon: 36 };
const MAP = ['time', 'lat', 'lon'];

/** Ten days on a band of 10° cells round the globe, from 0° to 360°. */
const VARIABLES = {
  time: { type: 'Float64', dimensions: ['time'], at: (t) => t, das: 'String units "days since 2000-01-01";' },
  lat: { type: 'Float32', dimensions: ['lat'], at: (y) => 5 + 10 * y, das: 'String units "degrees_north";' },
  lon: { type: 'Float32', dimensions: ['lon'], at: (x) => 5 + 10 * x, das: 'String units "degrees_east";' },
  tas: {
    type: 'Int16',
    grid: true,
    dimensions: MAP,
    at: (t, y, x) => (t === 4 ? -999 : -(t * 1000 + y * 100 + x)),
    das: 'String units "K"; Float64 scale_factor 0.5; Int16 _FillValue -999; String note "a \\"b\\"; {c}";',
  },
  flag: { type: 'Byte', dimensions: MAP, at: (t, _, x) => (t - x) & 255, das: 'String _Unsigned "false";' },
  site: { type: 'String', dimensions: ['lat'], at: (y) => 'abcde'.slice(0, y), das: '' },
};

function declare(name, counts, { type, dimensions } = VARIABLES[name]) {
  return `${type} ${name}${dimensions.map((d, i) => `[${d} = ${counts[i]}]`).join('')};`;
}

function grid(name, counts = MAP.map((d) => SIZES[d])) {
  return `Grid {\n ARRAY:\n ${declare(name, counts)}\n MAPS:\n ${MAP.map((d, i) => declare(d, [counts[i]])).join('\n')}\n} ${name};`;
}

function word(value, write = 'writeInt32BE', size = 4) {
  const bytes = Buffer.alloc(size);
  bytes[write](value);
  return bytes;
}

function xdr({ type, at }, ranges) {
  const values = ranges
    .reduce((all, range) => all.flatMap((index) => range.map((i) => [...index, i])), [[]])
    .map((index) => at(...index));
  const padded = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  const count = word(values.length);
  if (type === 'String')
    return Buffer.concat([
      count,
      ...values.flatMap((text) => [word(text.length), padded(Buffer.from(text))]),
    ]);
  if (type === 'Byte') return Buffer.concat([count, count, padded(Buffer.from(values))]);
  const how = { Float64: ['writeDoubleBE', 8], Float32: ['writeFloatBE'], Int16: [], Int32: [] }[type];
  return Buffer.concat([count, count, ...values.map((value) => word(value, ...how))]);
}

function project(projection, variables) {
  const [name, member] = projection.split('[')[0].split('.');
  const slices = [...projection.matchAll(/\[([\d:]+)\]/g)].map(([, text]) => text.split(':').map(Number));
  const ranges = variables[name].dimensions.map((d, i) => {
    const slice = slices[i] ?? [0, SIZES[d] - 1];
    return Array.from({ length: slice.at(-1) - slice[0] + 1 }, (_, k) => slice[0] + k);
  });
  const counts = ranges.map(({ length }) => length);
  const data = xdr(variables[name], ranges);
  if (member) return { dds: `Structure {\n${declare(name, counts)}\n} ${name};`, data };
  if (!variables[name].grid) return { dds: declare(name, counts, variables[name]), data };
  return {
    dds: grid(name, counts),
    data: Buffer.concat([data, ...MAP.map((d, i) => xdr(VARIABLES[d], [ranges[i]]))]),
  };
}

/** Answers DAP2 at `/data.nc`, for the usual variables and any `more`. */
export function answerDap(request, response, more = {}) {
  const variables = { ...VARIABLES, ...more };
  const [path, query] = decodeURIComponent(request.url).split('?');
  const parts = (query ? query.split(',') : Object.keys(variables)).map((one) => project(one, variables));
  const dds = `Dataset {\n${parts.map((part) => part.dds).join('\n')}\n} data.nc;\n`;
  const tables = Object.entries(variables).map(([name, { das }]) => `${name} {\n${das}\n}`);
  if (path === '/data.nc.dds') response.end(dds);
  else if (path === '/data.nc.das')
    response.end(`Attributes {\n${tables.join('\n')}\nNC_GLOBAL {\nString title "Band";\n}\n}\n`);
  else if (path === '/data.nc.dods')
    response.end(Buffer.concat([Buffer.from(`${dds}Data:\n`), ...parts.map(({ data }) => data)]));
  else response.writeHead(404).end();
}
