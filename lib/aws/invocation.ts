// middy middlewares for the Lambdas that do background work.
import type { MiddlewareObj } from '@middy/core';
import type { Context } from 'aws-lambda';
import { Fault, type FaultCode } from '../errors.ts';
import { logger } from './request-log.ts';

/** Lambda's context, with the signal that `deadline` adds. */
export type WorkContext = Context & { signal: AbortSignal };
type Middleware<Event, Kept extends Record<string, unknown>> = MiddlewareObj<
  Event,
  unknown,
  Error,
  WorkContext,
  Kept
>;

/** Enough to stop GDAL and record the cause. */
const MARGIN_MS = 20_000;
const TOO_LONG =
  "The work did not fit in Lambda's 15 minutes. Split it, or use the command line, which has no limit.";

/** middy's own early timeout answers at once, and would leave the work no time to record how far it got. */
export const NO_EARLY_TIMEOUT = { timeoutEarlyInMillis: 0 };

/** Gives the handler a signal that aborts with a `code` fault shortly before Lambda would kill it without a word. */
export function deadline<Event>(code: FaultCode): Middleware<Event, { timer: NodeJS.Timeout }> {
  return {
    before({ context, internal }) {
      const stop = new AbortController();
      context.signal = stop.signal;
      const remaining = Math.max(0, context.getRemainingTimeInMillis() - MARGIN_MS);
      internal.timer = setTimeout(() => stop.abort(new Fault(code, TOO_LONG)), remaining);
    },
    after: ({ internal }) => clearTimeout(internal.timer),
    onError: ({ internal }) => clearTimeout(internal.timer),
  };
}

/** Logs one line for each invocation, with what `factsOf` picks from its event. */
export function invocationLog<Event>(
  subject: string,
  factsOf: (event: Event) => object = () => ({}),
): Middleware<Event, { started: number }> {
  const facts = (event: Event, { awsRequestId }: Context, started: number): object => ({
    requestId: awsRequestId,
    ...factsOf(event),
    milliseconds: Date.now() - started,
  });
  return {
    before({ internal }) {
      internal.started = Date.now();
    },
    after: ({ event, context, internal }) =>
      logger.info(subject, { ...facts(event, context, internal.started) }),
    onError: ({ event, context, internal, error }) =>
      logger.error(`${subject} failed`, { ...facts(event, context, internal.started), error }),
  };
}
