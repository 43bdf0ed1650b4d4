import type { MiddlewareObj } from '@middy/core';
import type { APIGatewayProxyEventV2, Context } from 'aws-lambda';
import type { Services } from '../../services.ts';
import type { HttpRequest, HttpResponse, Route } from '../route.ts';

/** What the middlewares know of one request. middy hands it to them as its `context`. */
export interface Exchange extends Context {
  request: HttpRequest;
  route: Route;
  services: Services;
  /** Settles as `work` does, or fails as soon as the request's time is up. */
  inTime<T>(work: Promise<T>): Promise<T>;
}

export type Middleware = MiddlewareObj<APIGatewayProxyEventV2, HttpResponse, Error, Exchange>;

/** A middleware that changes a route's answer. It does not see the answers that errors become. */
export function afterSuccess(
  change: (
    response: HttpResponse,
    exchange: Exchange,
    event: APIGatewayProxyEventV2,
  ) => HttpResponse | Promise<HttpResponse>,
): Middleware {
  return {
    async after(state) {
      state.response = await change(state.response as HttpResponse, state.context, state.event);
    },
  };
}
