import type { IncomingMessage } from 'node:http';
import { sendRequest, traceHeader } from './request.ts';

/** The parts of the AWS SDK's `HttpRequest` that are sent. */
interface SdkRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

interface SdkResponse {
  response: { statusCode: number; headers: Record<string, string>; body: IncomingMessage };
}

export interface AwsTransport {
  handle(request: SdkRequest, options?: { abortSignal?: unknown }): Promise<SdkResponse>;
}

/** Percent-encodes all but the characters that RFC 3986 leaves unreserved, as AWS's signatures require. */
export function encodeForAws(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function pathAndQuery({ path, query = {} }: SdkRequest): string {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().map((value) => encodeForAws(name) + (value === null ? '' : `=${encodeForAws(value)}`)),
  );
  return pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;
}

/**
 * A `requestHandler` for any AWS SDK client. It sends by way of `sendRequest`, and so uses the proxy and survives
 * dead connections. A request that has no signal of its own is given up after `timeoutMs`, and the SDK repeats it.
 */
export function awsTransport(timeoutMs = 5000): AwsTransport {
  return {
    async handle(request, { abortSignal } = {}) {
      const { method, protocol, hostname, port, body } = request;
      const signal = (abortSignal as AbortSignal | undefined) ?? AbortSignal.timeout(timeoutMs);
      const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ''}`);
      const hasTrace = Object.keys(request.headers).some((name) => name.toLowerCase() === 'x-amzn-trace-id');
      const headers = { ...request.headers, ...(!hasTrace && traceHeader()) };
      const outgoing = { method, path: pathAndQuery(request), headers, body, signal };
      const answer = await sendRequest(url, outgoing).catch((error) => {
        // The SDK retries an error named TimeoutError, which is the reason that `AbortSignal.timeout` gives.
        throw signal.aborted && !abortSignal ? Object.assign(error, { name: 'TimeoutError' }) : error;
      });
      const received = Object.entries(answer.headers).map(([name, value]) => [name, String(value)]);
      return {
        response: { statusCode: answer.statusCode ?? 0, headers: Object.fromEntries(received), body: answer },
      };
    },
  };
}
