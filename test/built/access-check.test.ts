import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, expect, test } from 'vitest';
import { managedRuntime } from '../infra/deployment.ts';
import { listening, startLambda } from '../infra/lambda.ts';
import { synthesize } from '../infra/template.ts';
import { sharedBuild } from './build.ts';
import { trustEnv } from './tls.ts';

const { folder: build } = await sharedBuild();
const unstated = synthesize();
const [check] = unstated.all('Custom::ReadAccessCheck');
const { Handler, Role } = unstated.all('AWS::Lambda::Function').find(({ arn }) => arn === check.ServiceToken);
let deployedRoutes = [];
let answer: { Status: string; Reason?: string };

// API Gateway's GetRoutes, a route to a page, and the address to which CloudFormation wants its answer.
const aws = await listening(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'https://aws');
  if (request.method === 'PUT') {
    answer = request.headers['content-type'] ? undefined : await json(request);
    return response.end();
  }
  if (
    !unstated.allows(Role, 'apigateway:GET', `arn:aws:apigateway:us-east-1::${pathname.replace('/v2', '')}`)
  )
    return response.writeHead(403).end('{}');
  const at = Number(searchParams.get('nextToken'));
  const items = deployedRoutes
    .slice(at, at + 1)
    .map(({ RouteKey, AuthorizationType }) => ({ routeKey: RouteKey, authorizationType: AuthorizationType }));
  response.end(
    JSON.stringify({ items, nextToken: at + 1 < deployedRoutes.length ? String(at + 1) : undefined }),
  );
});
const env = { ...process.env, ...trustEnv, AWS_ENDPOINT_URL: aws.url };
const lambda = await startLambda(managedRuntime(join(build, 'app'), Handler), env, 180);
afterAll(() => [lambda, aws].map((running) => running.close()) && undefined);

async function outcomeOver(earlier: object | undefined, RequestType = 'Create') {
  deployedRoutes = earlier ? synthesize(earlier).all('AWS::ApiGatewayV2::Route') : [];
  const ids = { StackId: 'stack', RequestId: 'request', LogicalResourceId: 'resource' };
  const event = {
    ...ids,
    RequestType,
    ResponseURL: `${aws.url}/answer?Signature=a`,
    ResourceProperties: check,
  };
  expect(await lambda.invoke(event)).toEqual({ result: null });
  expect(answer).toMatchObject({ ...ids, PhysicalResourceId: expect.any(String) });
  return answer.Reason ?? answer.Status;
}

test('leaving out readAccess fails over a private API, and says what to give', async () => {
  expect(await outcomeOver({ readAccess: 'iam' })).toMatch(/Give readAccess=iam again .* readAccess=public/);
  expect(answer.Status).toBe('FAILED');
  expect(await outcomeOver({ jwtIssuer: 'https://a.example', jwtAudience: 'b' })).toMatch(/Give jwtIssuer/);
});

test('it passes for a new API and a public one, and never blocks its own removal', async () => {
  expect(await outcomeOver(undefined)).toBe('SUCCESS');
  expect(await outcomeOver({ readAccess: 'public' })).toBe('SUCCESS');
  expect(await outcomeOver({ readAccess: 'iam' }, 'Delete')).toBe('SUCCESS');
});

test('the open routes wait for the check, which is there only while the setting is not', () => {
  const open = unstated.all('AWS::ApiGatewayV2::Route').filter((route) => route.AuthorizationType === 'NONE');
  expect(open.map(({ dependsOn }) => dependsOn)).toEqual([[check.name], [check.name]]);
  for (const readAccess of ['public', 'iam'])
    expect(synthesize({ readAccess }).all('Custom::ReadAccessCheck')).toEqual([]);
});
