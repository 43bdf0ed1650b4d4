import * as z from 'zod';
import { Fault } from '../../errors.ts';
import { type FetchRetries, fetchWithRetries } from '../../net/fetch.ts';
import { refusal } from './refusals.ts';
import { type EarthEngineAccess, type Identity, signIn } from './sign-in.ts';

/** Earth Engine itself gives up on a computation after five minutes. */
const PATIENCE = { attempts: 7, stallMs: 330_000 };

/** The API leaves out a number that is 0. */
const term = z.number().default(0);

const bandSchema = z.object({
  id: z.string(),
  dataType: z
    .object({
      precision: z.string().optional(),
      range: z.object({ min: z.number().default(0), max: z.number().default(0) }).optional(),
    })
    .default({}),
  grid: z
    .object({
      crsCode: z.string().optional(),
      crsWkt: z.string().optional(),
      affineTransform: z
        .object({
          scaleX: term,
          shearX: term,
          translateX: term,
          shearY: term,
          scaleY: term,
          translateY: term,
        })
        .optional(),
    })
    .default({}),
});

const assetSchema = z.object({
  type: z.string(),
  name: z.string(),
  id: z.string().optional(),
  startTime: z.string().optional(),
  geometry: z.object({ coordinates: z.unknown().optional() }).optional(),
  bands: z.array(bandSchema).default([]),
});
export type Asset = z.infer<typeof assetSchema>;

const pageSchema = z.object({
  assets: z.array(assetSchema).default([]),
  nextPageToken: z.string().optional(),
});

/** An asset's resource name, by the SDK's rules. */
export function assetName(id: string): string {
  if (/^projects\/[^/]+\/assets\//.test(id)) return id;
  return `projects/earthengine-${/^(users|projects)\//.test(id) ? 'legacy' : 'public'}/assets/${id}`;
}

/** Earth Engine's REST API, version 1. */
export class Client {
  readonly identity: Identity;
  readonly #origin: string;
  readonly retry: FetchRetries;

  private constructor(identity: Identity, origin: string, retry: FetchRetries) {
    this.identity = identity;
    this.#origin = origin;
    this.retry = retry;
  }

  static async open(access: EarthEngineAccess = {}, signal?: AbortSignal): Promise<Client> {
    const retry = { ...PATIENCE, backoffMs: access.backoffMs, signal };
    const origin =
      access.endpoint ?? process.env.RASTERDRILL_EE_ENDPOINT ?? 'https://earthengine.googleapis.com';
    return new Client(await signIn(access, retry), origin.replace(/\/+$/, ''), retry);
  }

  get project(): string {
    return `projects/${this.identity.project}`;
  }

  /** A POST if there is a body. */
  async bytes(path: string, body?: object): Promise<Buffer> {
    const { project } = this.identity;
    const answer = await fetchWithRetries(
      `${this.#origin}/v1/${path}`,
      async () => ({
        method: body ? 'POST' : 'GET',
        body: body && JSON.stringify(body),
        headers: {
          authorization: `Bearer ${await this.identity.token()}`,
          ...(body && { 'content-type': 'application/json' }),
          // Google's own clients send this with every kind of credentials. A public asset's address names no project of ours.
          'x-goog-user-project': project,
        },
      }),
      this.retry,
    );
    if (answer.status !== 200) throw refusal(answer.status, answer.body, this.identity);
    return answer.body;
  }

  async json<T>(schema: z.ZodType<T>, path: string, body?: object): Promise<T> {
    const text = (await this.bytes(path, body)).toString();
    try {
      return schema.parse(JSON.parse(text));
    } catch {
      throw new Fault(
        'unavailable',
        `The answer to ${path.split('?')[0]} is not Earth Engine's. Is a proxy in the way?`,
      );
    }
  }

  asset(id: string): Promise<Asset> {
    return this.json(assetSchema, assetName(id));
  }

  async *images(collection: string, filter: string, pageSize = 1000): AsyncGenerator<Asset> {
    let pageToken: string | undefined;
    do {
      const query = new URLSearchParams({ view: 'FULL', pageSize: String(pageSize) });
      if (filter) query.set('filter', filter);
      if (pageToken) query.set('pageToken', pageToken);
      const page = await this.json(pageSchema, `${assetName(collection)}:listAssets?${query}`);
      yield* page.assets;
      pageToken = page.nextPageToken;
    } while (pageToken);
  }
}

/** Has Earth Engine work out a constant, which needs a good sign-in, a registered project and the roles. */
export async function checkAccess(access: EarthEngineAccess): Promise<Pick<Identity, 'account' | 'project'>> {
  const client = await Client.open(access);
  await client.bytes(`${client.project}/value:compute`, {
    expression: { result: '0', values: { 0: { constantValue: 1 } } },
  });
  return client.identity;
}
