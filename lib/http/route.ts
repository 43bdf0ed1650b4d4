import type * as z from 'zod';
import type { Services } from '../services.ts';

export interface HttpRequest {
  id: string;
  method: string;
  path: string;
  /** The scheme and host by which the client reached us. */
  origin: string;
  /** The decoded `{parts}` of the route's path. */
  params: Record<string, string>;
  query: URLSearchParams;
  /** Names are in lower case. */
  headers: Record<string, string | undefined>;
  body: string;
  /** Fires shortly before the gateway would give up. */
  signal: AbortSignal;
  /** In bytes, where the operator limits what a caller who has not signed in may fetch. */
  largestAnswer?: number;
}

/** Names a file that the local server sends in place of the body, so that its size does not matter. */
export const FILE_HEADER = 'x-rasterdrill-file';

export interface HttpResponse {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body: string | Uint8Array;
}

/** What `/openapi.json` says of a route. Path parts and error answers are added for it. */
export interface Operation {
  summary: string;
  description?: string;
  query?: z.ZodObject;
  /** A JSON body. */
  body?: z.ZodType;
  /** By status. `schema` is of the first of `types`, which is JSON by default; `types: []` is no body. */
  responses?: Record<number, { description: string; schema?: z.ZodType; types?: readonly string[] }>;
  /** The body of an error, for a route with its own `explain`. */
  error?: z.ZodType;
}

export interface Route {
  method: 'GET' | 'POST' | 'DELETE';
  /** With `{parts}`, and at the end `{part+}` to take slashes too. A trailing slash is optional in requests. */
  path: string;
  /** Open only to authenticated callers, and never to other web origins. */
  guarded?: boolean;
  handle(request: HttpRequest, services: Services): Promise<HttpResponse>;
  /** How this route's API words an error. The default is a problem document. */
  explain?(error: unknown, request: HttpRequest): HttpResponse;
  /** Called only for `/openapi.json`, so it may load its schemas. */
  describe?(): Operation | Promise<Operation>;
}

export function json(value: unknown, status = 200, type = 'application/json'): HttpResponse {
  return { status, headers: { 'content-type': type }, body: JSON.stringify(value) };
}
