import {
  aws_apigatewayv2_authorizers as authorizers,
  aws_apigatewayv2 as gateway,
  aws_iam as iam,
  aws_apigatewayv2_integrations as integrations,
  type aws_lambda as lambda,
  type aws_logs as logs,
  aws_apigateway as rest,
} from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { RasterdrillProps, ReadAccess } from './props.ts';

/** The routes that the handler's table marks as guarded, spelt as it spells them. A test compares the two. */
export const GUARDED_ROUTES = [
  'DELETE /datasets/{id}',
  'POST /datasets/{id}/uploads',
  'POST /jobs',
  'GET /jobs/{id}',
  'GET /jobs/{id}/files/{name+}',
];

const ACCESS_LOG = JSON.stringify({
  requestId: '$context.requestId',
  time: '$context.requestTime',
  ip: '$context.identity.sourceIp',
  caller: '$context.identity.userArn',
  method: '$context.httpMethod',
  path: '$context.path',
  status: '$context.status',
  bytes: '$context.responseLength',
  milliseconds: '$context.responseLatency',
  error: '$context.error.message',
});

interface GatewayProps extends Pick<RasterdrillProps, 'readAccess' | 'throttle'> {
  handler: lambda.IFunction;
  logGroup: logs.ILogGroup;
}

function readAuthorizer(access: ReadAccess): gateway.IHttpRouteAuthorizer | undefined {
  if (access === 'public') return undefined;
  if (access === 'iam') return new authorizers.HttpIamAuthorizer();
  // Anything else, such as a misspelt "iam" from JavaScript, must not leave the data open.
  if (!access.issuer || !access.audience?.length)
    throw new Error('readAccess must be "public", "iam" or { issuer, audience: [...] }.');
  return new authorizers.HttpJwtAuthorizer('Readers', access.issuer, { jwtAudience: [...access.audience] });
}

export class Gateway extends Construct {
  readonly httpApi: gateway.HttpApi;
  readonly stage: gateway.HttpStage;
  /** The routes that `readAccess` opens or closes. */
  readonly readRoutes: gateway.HttpRoute[];

  constructor(scope: Construct, id: string, props: GatewayProps) {
    super(scope, id);
    const { readAccess = 'public', throttle = { rate: 100, burst: 200 } } = props;
    this.httpApi = new gateway.HttpApi(this, 'Api', { apiName: this.node.path, createDefaultStage: false });
    this.stage = this.httpApi.addStage('Stage', {
      stageName: '$default',
      autoDeploy: true,
      throttle: { rateLimit: throttle.rate, burstLimit: throttle.burst },
      accessLogSettings: {
        destination: new gateway.LogGroupLogDestination(props.logGroup),
        format: rest.AccessLogFormat.custom(ACCESS_LOG),
      },
    });

    const integration = new integrations.HttpLambdaIntegration('Handler', props.handler, {
      scopePermissionToRoute: false,
    });
    const add = (route: string, authorizer?: gateway.IHttpRouteAuthorizer): gateway.HttpRoute => {
      const [method, path] = route.split(' ');
      return this.httpApi.addRoutes({
        methods: [method as gateway.HttpMethod],
        path,
        integration,
        authorizer,
      })[0];
    };
    for (const route of GUARDED_ROUTES) add(route, new authorizers.HttpIamAuthorizer());
    // A gateway route cannot end in a slash, as SKOPE's URLs do, so the handler routes the rest.
    const readers = readAuthorizer(readAccess);
    this.readRoutes = [add('ANY /', readers), add('ANY /{proxy+}', readers)];
    if (readers)
      acknowledge(add('OPTIONS /{proxy+}'), 'APIG4', 'Browsers send preflight requests without credentials.');
    else
      for (const route of this.readRoutes)
        acknowledge(route, 'APIG4', 'Queries are public unless readAccess says otherwise.');
  }

  /** Lets someone call routes, each written as `METHOD /path`, with `{parts}` or `*`. */
  grant(grantee: iam.IGrantable, routes: string[]): iam.Grant {
    const resourceArns = routes.map((route) => {
      const [method, path] = route.split(' ');
      return this.httpApi.arnForExecuteApi(method, path.replace(/\{[^}]+\}/g, '*'));
    });
    return iam.Grant.addToPrincipal({ grantee, actions: ['execute-api:Invoke'], resourceArns });
  }
}
