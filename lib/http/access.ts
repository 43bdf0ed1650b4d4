import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { Fault } from '../errors.ts';
import type { Route } from './route.ts';

/** What stands in front of the handler says of the caller. A client cannot set any of it. */
export interface Authorizer {
  /** From API Gateway, once it has checked a signature. */
  iam?: object;
  /** From API Gateway, once it has checked a token. */
  jwt?: object;
  /** From the local server. */
  local?: { refusal?: string };
}

function authorizerOf(event: APIGatewayProxyEventV2): Authorizer {
  return (event.requestContext as { authorizer?: Authorizer }).authorizer ?? {};
}

/** Whether API Gateway has checked who is calling. */
export function isIdentified(event: APIGatewayProxyEventV2): boolean {
  const { iam, jwt } = authorizerOf(event);
  return Boolean(iam ?? jwt);
}

/**
 * Refuses a call to a guarded route that did not pass its guard. Our router accepts spellings, such as a
 * trailing slash, that API Gateway hands to its catch-all route, which is open or open to mere readers.
 */
export function requireCaller(event: APIGatewayProxyEventV2, route: Pick<Route, 'method' | 'path'>): void {
  const { iam, local } = authorizerOf(event);
  const routeKey = `${route.method} ${route.path}`;
  if (local ? local.refusal === undefined : iam && event.routeKey === routeKey) return;
  throw new Fault(
    'forbidden',
    local?.refusal ?? `This needs a request signed with AWS credentials, sent to exactly ${routeKey}.`,
  );
}
