import * as z from 'zod';
import { uploadsPrefix } from '../../catalog/keys.ts';
import { Fault } from '../../errors.ts';
import { isZarrName } from '../../ingest/inputs/file-names.ts';
import { isHidden, isNotData } from '../../source/not-data.ts';
import { isSidecar } from '../../source/sidecars.ts';
import { checkKey } from '../../store/store.ts';
import { parseJsonBody } from '../body.ts';
import { json, type Route } from '../route.ts';

const VALID_SECONDS = 3600;
/** S3 allows 1,024 bytes in a key, and some go to the root and the dataset's name. */
const LONGEST_NAME = 512;

const nameSchema = z.object({
  name: z.string().describe('The key under uploads/{id}/, such as tas_2020.nc'),
});

export function checkUploadName(name: unknown): string {
  if (typeof name !== 'string' || !name)
    throw new Fault('bad-request', 'Name the file in the body, as in {"name": "tas_2020.nc"}.');
  if (Buffer.byteLength(name) > LONGEST_NAME || /[\p{Cc}\p{Cs}]/u.test(name))
    throw new Fault(
      'bad-request',
      `A file's name has up to ${LONGEST_NAME} bytes, and no control character.`,
    );
  const isRead = !isNotData(checkKey(name)) || (isSidecar(name) && !isHidden(name));
  if (!isRead && !name.split('/').slice(0, -1).some(isZarrName))
    throw new Fault(
      'bad-request',
      `${JSON.stringify(name)} is named like a hidden or unfinished file, an index or a note, and would be ignored.`,
    );
  return name;
}

export const uploadRoutes: Route[] = [
  {
    method: 'POST',
    path: '/datasets/{id}/uploads',
    guarded: true,
    async handle({ params: { id }, body, query, origin }, { stores: { data } }) {
      const name = checkUploadName(body ? parseJsonBody(body).name : query.get('name'));
      const key = uploadsPrefix(id) + name;
      const path = ['datasets', id, 'uploads', ...name.split('/')].map(encodeURIComponent).join('/');
      if (!data.presign) return json({ method: 'PUT', url: `${origin}/${path}`, key });
      const expires = new Date(Date.now() + VALID_SECONDS * 1000).toISOString();
      return json({ method: 'PUT', url: await data.presign('PUT', key, VALID_SECONDS), key, expires });
    },
    describe: () => ({
      summary: 'Get an address to upload one file to',
      description: 'PUT the file there, then follow its state in GET /datasets/{id}.',
      body: nameSchema,
      responses: {
        200: {
          description: 'Where to send the file',
          schema: z.object({
            method: z.literal('PUT'),
            url: z.string(),
            key: z.string(),
            expires: z.string().optional(),
          }),
        },
      },
    }),
  },
  {
    method: 'DELETE',
    path: '/datasets/{id}',
    guarded: true,
    async handle({ params: { id } }, services) {
      const { deleteDataset } = await import('../../catalog/commits/delete-dataset.ts');
      return json({ id, ...(await deleteDataset(services, id)) });
    },
    describe: () => ({
      summary: 'Delete an uploaded dataset',
      description: 'The files under uploads/{id}/ stay, and are ignored until they are written again.',
      responses: {
        200: { description: 'It is deleted', schema: z.object({ id: z.string(), uploadsKept: z.int() }) },
      },
    }),
  },
];
