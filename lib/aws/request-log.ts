import { Logger } from '@aws-lambda-powertools/logger';
import middy from '@middy/core';
import type {
  APIGatewayProxyEventV2 as Event,
  APIGatewayProxyStructuredResultV2 as Result,
} from 'aws-lambda';
import type { ApiHandler } from '../http/api.ts';

export const logger = new Logger({ serviceName: 'rasterdrill' });

export interface Answered {
  status: number;
  milliseconds: number;
}

/** Logs a line for each request. Queries and bodies, users' places, stay out. */
export function withRequestLog(handler: ApiHandler, onAnswer?: (answered: Answered) => void): ApiHandler {
  type Context = Parameters<ApiHandler>[1];
  return middy<Event, Result, Error, Context, { started: number }>(handler, { timeoutEarlyInMillis: 0 })
    .before(({ internal }) => {
      internal.started = performance.now();
    })
    .after(({ event, context, response, internal }) => {
      const { requestId, http } = event.requestContext;
      const { method, path } = http;
      const answered = {
        status: response?.statusCode ?? 200,
        milliseconds: Math.round((performance.now() - internal.started) * 10) / 10,
      };
      const ids = { requestId, lambdaRequestId: context.awsRequestId, traceId: process.env._X_AMZN_TRACE_ID };
      logger.info('request', { ...ids, method, path, ...answered });
      onAnswer?.(answered);
    });
}
