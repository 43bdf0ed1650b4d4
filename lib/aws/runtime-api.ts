import { type IncomingHttpHeaders, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { messageOf } from '../errors.ts';

/** Of Lambda's context it is given only `awsRequestId` and `getRemainingTimeInMillis`. */
export type LambdaHandler = (event: never, context: never) => Promise<unknown>;

/** Not `sendRequest`: the wait for the next event spans a freeze, on a connection that must never be replaced. */
function call(
  url: string,
  body?: string,
): Promise<{ status: number; headers: IncomingHttpHeaders; body: string }> {
  return new Promise((resolve, reject) => {
    const outgoing = request(
      url,
      { method: body === undefined ? 'GET' : 'POST', agent: false },
      (incoming) => {
        const { statusCode: status = 0, headers } = incoming;
        text(incoming).then((answer) => resolve({ status, headers, body: answer }), reject);
      },
    );
    outgoing.on('error', reject).end(body);
  });
}

function errorReport(error: unknown): string {
  return JSON.stringify({
    errorType: error instanceof Error ? error.name : 'Error',
    errorMessage: messageOf(error),
  });
}

/**
 * Lambda's runtime API, which an image that is not built on AWS's own must speak. AWS's client for it
 * compiles a native module at install, and all that we need of it is this loop.
 */
export async function serveInvocations(address: string, load: () => Promise<LambdaHandler>): Promise<never> {
  const base = `http://${address}/2018-06-01/runtime`;
  const handler = await load().catch(async (error) => {
    await call(`${base}/init/error`, errorReport(error));
    throw error;
  });
  for (;;) {
    const { status, headers, body } = await call(`${base}/invocation/next`);
    if (status !== 200) throw new Error(`Lambda's runtime API answered ${status}.`);
    const awsRequestId = String(headers['lambda-runtime-aws-request-id']);
    const deadline = Number(headers['lambda-runtime-deadline-ms']);
    // The AWS SDK, and our own requests to S3, pass on the trace id that they find here.
    process.env._X_AMZN_TRACE_ID = String(headers['lambda-runtime-trace-id'] ?? '');
    const invocation = { awsRequestId, getRemainingTimeInMillis: () => deadline - Date.now() };
    const [outcome, report] = await handler(JSON.parse(body) as never, invocation as never).then(
      (result) => ['response', JSON.stringify(result ?? null)],
      (error) => ['error', errorReport(error)],
    );
    await call(`${base}/invocation/${awsRequestId}/${outcome}`, report);
  }
}
