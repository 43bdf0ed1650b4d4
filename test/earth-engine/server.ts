import { createHash, createVerify, generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import proj4 from 'proj4';
import * as z from 'zod';
import { evaluate, meets, Refusal } from './evaluate.ts';

// Request bodies as the REST reference gives them. Google refuses a field that it does not know.
const expression = z.strictObject({ result: z.string(), values: z.record(z.string(), z.any()) });
const side = z.number().int().positive();
const grid = z.strictObject({
  crsCode: z.string().regex(/^EPSG:(4326|3857|326\d\d)$/),
  dimensions: z.strictObject({ width: side, height: side }),
  affineTransform: z.partialRecord(
    z.enum(['scaleX', 'shearX', 'translateX', 'shearY', 'scaleY', 'translateY']),
    z.number(),
  ),
});
const BODIES = {
  'value:compute': z.strictObject({ expression }),
  'image:computePixels': z.strictObject({ expression, grid, fileFormat: z.literal('NPY') }),
  'image:export': z.strictObject({
    expression,
    grid,
    description: z.string().regex(/^[\w.,:;-]{1,100}$/),
    maxPixels: z.string().regex(/^\d+$/).default('100000000'),
    requestId: z.string().optional(),
    fileExportOptions: z
      .strictObject({
        fileFormat: z.literal('GEO_TIFF'),
        geoTiffOptions: z
          .strictObject({ cloudOptimized: z.boolean(), noData: z.strictObject({ floatValue: z.number() }) })
          .optional(),
        driveDestination: z
          .strictObject({ folder: z.string().optional(), filenamePrefix: z.string() })
          .optional(),
        cloudStorageDestination: z
          .strictObject({ bucket: z.string().regex(/^[\w.-]+$/), filenamePrefix: z.string() })
          .optional(),
      })
      .refine((options) => !options.driveDestination !== !options.cloudStorageDestination),
  }),
};

const STATUSES = {
  400: 'INVALID_ARGUMENT',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  404: 'NOT_FOUND',
  429: 'RESOURCE_EXHAUSTED',
};
const PAGE = 7;

/** Masked pixels come as 0. */
export function render(image, { crsCode, dimensions: { width, height }, affineTransform: t }) {
  if (image.bands.length === 0) throw new Refusal(400, 'Expression evaluates to an image with no bands.');
  const size = image.bands[0].type === 'DOUBLE' ? 8 : 4;
  const bytes = width * height * image.bands.length * size;
  if (bytes > 50331648)
    throw new Refusal(
      400,
      `Total request size (${bytes} bytes) must be less than or equal to 50331648 bytes.`,
    );
  if (Math.max(width, height) > 32768 || image.bands.length > 1024)
    throw new Refusal(400, `Pixel grid dimensions (${width}x${height}) must be less than or equal to 32768.`);
  const values = new (size === 8 ? Float64Array : Float32Array)(bytes / size);
  const crs = crsCode.startsWith('EPSG:326') ? `+proj=utm +zone=${crsCode.slice(-2)} +datum=WGS84` : crsCode;
  const toDegrees = crsCode !== 'EPSG:4326' && proj4(crs, 'EPSG:4326');
  for (let row = 0, i = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const centre = [t.translateX + (column + 0.5) * t.scaleX, t.translateY + (row + 0.5) * t.scaleY];
      const [x, y] = toDegrees ? toDegrees.forward(centre) : centre;
      for (const { at } of image.bands) values[i++] = at(x, y, t.scaleX) ?? 0;
    }
  }
  return values;
}

function npy(image, pixelGrid) {
  const values = render(image, pixelGrid);
  const { width, height } = pixelGrid.dimensions;
  const fields = image.bands.map(({ name }) => `('${name}', '<f${values.BYTES_PER_ELEMENT}')`).join(', ');
  const header = `{'descr': [${fields}], 'fortran_order': False, 'shape': (${height}, ${width}), }`;
  const padded = `${header.padEnd(Math.ceil((header.length + 11) / 64) * 64 - 11)}\n`;
  const start = Buffer.from(`\x93NUMPY\x01\x00\0\0${padded}`, 'latin1');
  start.writeUInt16LE(padded.length, 8);
  return Buffer.concat([start, Buffer.from(values.buffer)]);
}

function resource(
  id,
  { time, box, bands, precision = 'FLOAT', range, grid = { scaleX: 0.5, scaleY: -0.5 } },
) {
  const [w, s, e, n] = box ?? ['-Infinity', '-Infinity', 'Infinity', 'Infinity'];
  return {
    type: 'IMAGE',
    name: `projects/earthengine-public/assets/${id}`,
    id,
    startTime: time && new Date(time).toISOString().replace('.000', ''),
    geometry: {
      type: 'Polygon',
      coordinates: [
        [
          [w, s],
          [e, s],
          [e, n],
          [w, n],
          [w, s],
        ],
      ],
    },
    bands: Object.keys(bands).map((band) => ({
      id: band,
      dataType: { precision, range },
      grid: { crsCode: 'EPSG:4326', affineTransform: grid },
    })),
  };
}

function listAssets(id, images, query) {
  const unknown = [...query.keys()].find(
    (name) => !['view', 'filter', 'pageSize', 'pageToken'].includes(name),
  );
  if (unknown) throw new Refusal(400, `Unknown name "${unknown}": Cannot bind query parameter.`);
  const tests = (query.get('filter')?.split(' AND ') ?? []).map((term) => {
    const [, operator, date] = /^startTime (>=|<) "(.+T.+Z)"$/.exec(term) ?? [];
    // An image with no date meets no comparison of dates.
    if (date) return ({ time }) => time && Date.parse(time) >= Date.parse(date) === (operator === '>=');
    const region = /^intersects\("([^"]+)"\)$/.exec(term)?.[1];
    if (!region) throw new Refusal(400, `Invalid filter: ${term}`);
    return ({ box }) => meets(box, [JSON.parse(region.replaceAll("'", '"')).coordinates]);
  });
  const all = images.flatMap((image, i) =>
    tests.every((test) => test(image)) ? [resource(`${id}/${i}`, image)] : [],
  );
  const from = Number(query.get('pageToken')?.slice(5) ?? 0);
  const to = from + Math.min(PAGE, Number(query.get('pageSize') ?? PAGE));
  return {
    ...(all.length > 0 && { assets: all.slice(from, to) }),
    ...(to < all.length && { nextPageToken: `page+${to}` }),
  };
}

/** A stand-in for Earth Engine and Google's token endpoint. An asset is an image, a list of them, or 'TABLE'. */
export async function startEarthEngine(assets) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const fake = {
    /** The method of each call, with its headers and body. */
    calls: [],
    exports: [],
    /** May throw a Refusal, or return 'cut' to break the connection in mid-answer. */
    interfere: (_method: string, _body) => undefined,
    exportError: undefined,
  };

  const token = (form: URLSearchParams) => {
    const [header, claims, signature] = form.get('assertion')?.split('.') ?? [];
    const signed =
      signature &&
      createVerify('RSA-SHA256').update(`${header}.${claims}`).verify(publicKey, signature, 'base64url');
    const scoped =
      signed && JSON.parse(Buffer.from(claims, 'base64url').toString()).scope.includes('auth/earthengine');
    if (scoped) return { access_token: 'robot-token', expires_in: 3600 };
    if (form.get('refresh_token') === 'refresh-secret' && form.get('client_id'))
      return { access_token: 'person-token', expires_in: 3600 };
    // The stand-in's consent page is the test itself, whose code is the challenge that it was shown.
    const challenge = createHash('sha256')
      .update(form.get('code_verifier') ?? '')
      .digest('base64url');
    if (
      form.get('grant_type') === 'authorization_code' &&
      form.get('code') === challenge &&
      form.get('redirect_uri')
    )
      return { access_token: 'person-token', refresh_token: 'refresh-secret', expires_in: 3600 };
    throw new Refusal(400, 'invalid_grant');
  };

  const answer = (path: string, query, headers, body) => {
    if (!/^Bearer (robot|person)-token$/.test(headers.authorization ?? ''))
      throw new Refusal(401, 'Request had invalid authentication credentials.');
    if (headers.authorization.includes('person') && !headers['x-goog-user-project'])
      throw new Refusal(
        403,
        'The earthengine.googleapis.com API requires a quota project, which is not set by default.',
      );
    const [, id, listing] =
      /^\/v1\/projects\/earthengine-public\/assets\/([^:]+)(:listAssets)?$/.exec(path) ?? [];
    if (id) {
      const asset = assets[id];
      if (!asset) throw new Refusal(404, `Asset '${id}' does not exist or doesn't allow this operation.`);
      if (listing) return listAssets(id, asset, query);
      if (asset.bands) return resource(id, asset);
      return { type: asset === 'TABLE' ? asset : 'IMAGE_COLLECTION', name: path.slice(4), id };
    }
    const [, project, method] = /^\/v1\/projects\/([^/]+)\/(.+)$/.exec(path) ?? [];
    if (project === 'unregistered')
      throw new Refusal(403, `Project ${project} is not registered to use Earth Engine.`);
    if (project === 'locked')
      throw new Refusal(403, `Caller does not have required permission to use project ${project}.`);
    if (method?.startsWith('operations/')) {
      const task = fake.exports[Number(method.slice(11))];
      if (++task.polls < 3)
        return { name: task.name, metadata: { state: task.polls < 2 ? 'PENDING' : 'RUNNING' } };
      const error = fake.exportError && { code: 3, message: fake.exportError };
      return { name: task.name, done: true, error, metadata: { state: error ? 'FAILED' : 'SUCCEEDED' } };
    }
    if (!BODIES[method] || !body) throw new Refusal(404, 'Not found.');
    const request = BODIES[method].safeParse(body);
    if (!request.success) throw new Refusal(400, `Invalid JSON payload received. ${request.error.message}`);
    const value = evaluate(request.data.expression, assets);
    if (method === 'value:compute') return { result: value };
    if (method === 'image:computePixels') return npy(value, request.data.grid);
    const { width, height } = request.data.grid.dimensions;
    if (width * height > Number(request.data.maxPixels)) throw new Refusal(400, 'Export too large.');
    let task = fake.exports.find(({ requestId }) => requestId && requestId === body.requestId);
    if (!task) {
      task = {
        ...request.data,
        image: value,
        name: `projects/${project}/operations/${fake.exports.length}`,
        polls: 0,
      };
      fake.exports.push(task);
    }
    return { name: task.name, metadata: { state: 'PENDING' } };
  };

  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const sent = await text(request);
    const isToken = pathname === '/token';
    const method = isToken ? 'token' : (/:(\w+)$/.exec(pathname)?.[1] ?? 'get');
    const body = sent && !isToken ? JSON.parse(sent) : undefined;
    fake.calls.push({ method, headers: request.headers, body });
    try {
      const cut = fake.interfere(method, body) === 'cut';
      const result = isToken
        ? token(new URLSearchParams(sent))
        : answer(pathname, searchParams, request.headers, body);
      const bytes = Buffer.isBuffer(result) ? result : Buffer.from(JSON.stringify(result));
      response.writeHead(200, { 'content-length': bytes.length });
      if (cut) response.write(bytes.subarray(0, -4), () => response.destroy());
      else response.end(bytes);
    } catch (error) {
      const { status = 500, message } = error;
      const cause = isToken ? message : { code: status, message, status: STATUSES[status] };
      response
        .writeHead(status, { 'content-type': 'application/json' })
        .end(JSON.stringify({ error: cause }));
    }
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const key = {
    type: 'service_account',
    project_id: 'research',
    client_email: 'robot@research.iam.gserviceaccount.com',
    private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
    token_uri: `${endpoint}/token`,
  };
  return Object.assign(fake, {
    key,
    access: { key: JSON.stringify(key), endpoint, backoffMs: 1 },
    count: (method: string) => fake.calls.filter((call) => call.method === method).length,
    reset: () =>
      Object.assign(fake, { calls: [], exports: [], interfere: () => undefined, exportError: undefined }),
    close: () => server.close().closeAllConnections(),
  });
}
