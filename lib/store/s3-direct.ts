// Loading the S3 SDK is half of a cold start, and it costs more CPU a request than decoding does. So a Lambda asks
// S3 by itself while the answers are the ordinary ones, and leaves all writes and every surprise to the SDK.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import aws4 from 'aws4';
import { Fault } from '../errors.ts';
import { encodeForAws as encode } from '../net/aws-transport.ts';
import { sendRequest, traceHeader } from '../net/request.ts';
import { openStore } from './open.ts';
import { parseListing } from './s3-listing.ts';
import { listedIn, parseRoot, rangeHeader, receive } from './s3-protocol.ts';
import { retryS3, USUAL_PATIENCE } from './s3-retry.ts';
import {
  type Body,
  type ByteRange,
  checkKey,
  type Listed,
  type ListOptions,
  type ObjectInfo,
  type ReadOptions,
  type ReadResult,
  type Store,
  type WriteOptions,
} from './store.ts';

interface Route {
  /** The bucket's address, ending in a slash. */
  url: URL;
  region: string;
  credentials: aws4.Credentials;
}

interface Question {
  method?: 'HEAD';
  path: string;
  range?: ByteRange;
  ifMatch?: string;
  signal?: AbortSignal;
}

interface Answer {
  found: boolean;
  headers: IncomingHttpHeaders;
  bytes: Uint8Array;
  size: number;
}

/** The second attempt is for a connection that went silent while the Lambda was frozen. */
const PATIENCE = { ...USUAL_PATIENCE, attempts: 2, pauseMs: 0 };
/** A wrong region, signature or clock, which asking again would not mend. */
const LASTING = [301, 307, 400, 403];

function textOf({ bytes }: Answer): string {
  return Buffer.from(bytes).toString();
}

function nameOf(listed: Listed): string {
  return 'key' in listed ? listed.key : listed.folder;
}

class DirectS3Store implements Store {
  readonly root: string;
  readonly remote = true;
  readonly #prefix: string;
  readonly #route: Route;
  #trusted = true;
  #sdkStore: Promise<Store> | undefined;

  constructor(root: string, route: Route) {
    ({ root: this.root, prefix: this.#prefix } = parseRoot(root));
    this.#route = route;
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    const answer = await this.#ask({ method: 'HEAD', path: this.#pathOf(key) });
    if (!answer) return (await this.#sdk()).stat(key);
    return answer.found ? describe(key, answer, Number(answer.headers['content-length'])) : undefined;
  }

  async read(key: string, options: ReadOptions = {}): Promise<ReadResult | undefined> {
    const answer =
      options.range?.length === 0 ? undefined : await this.#ask({ ...options, path: this.#pathOf(key) });
    if (answer?.found) return { ...describe(key, answer, answer.size), bytes: answer.bytes };
    if (answer && textOf(answer).includes('<Code>NoSuchKey</Code>')) return undefined;
    return (await this.#sdk()).read(key, options);
  }

  async *list(prefix: string, options: ListOptions = {}): AsyncIterable<Listed> {
    const { shallow, startAfter } = options;
    const path = `?list-type=2&prefix=${encode(this.#prefix + prefix)}${shallow ? '&delimiter=%2F' : ''}`;
    let from = startAfter ? `&start-after=${encode(this.#prefix + startAfter)}` : '';
    const given = new Set<string>();
    for (;;) {
      const answer = await this.#ask({ path: path + from });
      const page = answer?.found ? parseListing(textOf(answer)) : undefined;
      if (!page) break;
      for (const listed of listedIn(page, this.#prefix)) {
        given.add(nameOf(listed));
        yield listed;
      }
      if (!page.NextContinuationToken) return;
      from = `&continuation-token=${encode(page.NextContinuationToken)}`;
    }
    for await (const listed of (await this.#sdk()).list(prefix, options))
      if (!given.has(nameOf(listed))) yield listed;
  }

  async write(key: string, body: Body, options?: WriteOptions): Promise<{ etag: string }> {
    return (await this.#sdk()).write(key, body, options);
  }

  async delete(key: string): Promise<void> {
    return (await this.#sdk()).delete(key);
  }

  async presign(method: 'GET' | 'PUT', key: string, seconds: number): Promise<string> {
    return (await this.#sdk()).presign(method, key, seconds);
  }

  #sdk(): Promise<Required<Store>> {
    this.#sdkStore ??= openStore(this.root);
    return this.#sdkStore as Promise<Required<Store>>;
  }

  #pathOf(key: string): string {
    return (this.#prefix + checkKey(key)).split('/').map(encode).join('/');
  }

  /** A whole answer that found the object or did not, or nothing. */
  async #ask(question: Question): Promise<Answer | undefined> {
    if (!this.#trusted) return undefined;
    const { method, range, signal } = question;
    return retryS3(
      PATIENCE,
      async (attempt) => {
        const Body = await this.#send(question, attempt.signal);
        const { statusCode = 0, headers } = Body;
        if (![200, 206, 404].includes(statusCode)) {
          if (LASTING.includes(statusCode)) this.#trusted = false;
          Body.destroy();
          throw new Fault('unavailable', `S3 answered ${statusCode}.`);
        }
        const found = statusCode !== 404;
        const length = method ? undefined : headers['content-length'];
        const got = {
          Body,
          ContentLength: length ? Number(length) : undefined,
          ContentRange: headers['content-range'],
        };
        return { found, headers, ...(await receive(got, found ? range : undefined, attempt)) };
      },
      signal,
    ).catch(() => void signal?.throwIfAborted());
  }

  #send({ method, path, range, ifMatch }: Question, signal: AbortSignal): Promise<IncomingMessage> {
    const { url, region, credentials } = this.#route;
    const headers = {
      host: url.host,
      ...(range && { range: rangeHeader(range) }),
      ...(ifMatch && { 'if-match': ifMatch }),
    };
    const signed = aws4.sign(
      { service: 's3', region, method, path: url.pathname + path, headers },
      credentials,
    );
    return sendRequest(url, {
      method,
      path: signed.path,
      headers: { ...signed.headers, ...traceHeader() },
      signal,
    });
  }
}

function describe(key: string, { headers }: Answer, size: number): ObjectInfo {
  return { key, size, etag: headers.etag ?? '', modified: Date.parse(headers['last-modified'] ?? '') };
}

function bucketUrl(bucket: string, region: string, env: NodeJS.ProcessEnv): URL | undefined {
  const endpoint = env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL;
  if (endpoint) return new URL(`${endpoint.replace(/\/$/, '')}/${bucket}/`);
  // A dot breaks the certificate's name, and a suffix after two hyphens marks another kind of bucket.
  const isPlain =
    /^[a-z0-9]+(-[a-z0-9]+)*$/.test(bucket) && /^(af|ap|ca|eu|il|me|mx|sa|us)-[a-z]+-\d+$/.test(region);
  const isSpecial = env.AWS_USE_FIPS_ENDPOINT || env.AWS_USE_DUALSTACK_ENDPOINT;
  return isPlain && !isSpecial ? new URL(`https://${bucket}.s3.${region}.amazonaws.com/`) : undefined;
}

/** Like `openStore`, for a Lambda, whose region and credentials are in its environment and never change. */
export async function openLambdaStore(root: string, env: NodeJS.ProcessEnv): Promise<Store> {
  const { AWS_REGION: region, AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!root.startsWith('s3://') || !region || !accessKeyId || !secretAccessKey) return openStore(root);
  const url = bucketUrl(parseRoot(root).bucket, region, env);
  if (!url) return openStore(root);
  const credentials = { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN };
  return new DirectS3Store(root, { url, region, credentials });
}
