import { extname } from 'node:path';
import { Fault, listNames } from '../../errors.ts';
import { readJob } from '../../jobs/record.ts';
import { publicJobTypes, unknownJobType } from '../../jobs/registry.ts';
import { jobStatus } from '../../jobs/status.ts';
import type { Services } from '../../services.ts';
import { parseJsonBody } from '../body.ts';
import { FILE_HEADER, type HttpRequest, type HttpResponse, json } from '../route.ts';

const LARGEST_INLINE_FILE = 1024 * 1024;
const CONTENT_TYPES: Record<string, string> = {
  '.csv': 'text/csv; charset=utf-8',
  '.json': 'application/json',
  '.nc': 'application/x-netcdf',
  '.tif': 'image/tiff',
  '.zip': 'application/zip',
};

export async function postJob(request: HttpRequest, services: Services): Promise<HttpResponse> {
  const { type, ...parameters } = parseJsonBody(request.body);
  if (typeof type !== 'string' || !publicJobTypes().includes(type)) throw unknownJobType(type);
  if (!services.background) throw new Fault('unsupported', 'This server does not run jobs.');
  const id = await services.background.submitJob(type, parameters);
  const status = await jobStatus(services.stores.own, id, request.origin);
  const response = json(status, 202);
  response.headers.location = status.url;
  return response;
}

export async function getJob({ params, origin }: HttpRequest, { stores }: Services): Promise<HttpResponse> {
  return json(await jobStatus(stores.own, params.id, origin));
}

export async function getJobFile({ params }: HttpRequest, { stores }: Services): Promise<HttpResponse> {
  const { files = [], state } = await readJob(stores.own, params.id);
  const file = files.find(({ name }) => name === params.name);
  if (!file) {
    const known = `It is ${state}, and has: ${listNames(files.map(({ name }) => name))}.`;
    throw new Fault('not-found', `The job has no file ${JSON.stringify(params.name)}. ${known}`);
  }
  const location = await stores.own.presign?.('GET', file.key, 3600);
  if (location) return { status: 303, headers: { location }, body: '' };
  const headers = {
    'content-type': CONTENT_TYPES[extname(file.name)] ?? 'application/octet-stream',
    'content-disposition': 'attachment',
  };
  const size = (await stores.own.stat(file.key))?.size ?? 0;
  const path = size > LARGEST_INLINE_FILE && stores.own.localPath?.(file.key);
  if (path) return { status: 200, headers: { ...headers, [FILE_HEADER]: path }, body: '' };
  const stored = await stores.own.read(file.key);
  if (!stored) throw new Fault('not-found', `${file.name} has expired. Submit the job again.`);
  return { status: 200, headers, body: stored.bytes };
}
