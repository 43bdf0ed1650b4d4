import {
  CustomResource,
  Duration,
  type aws_apigatewayv2 as gateway,
  aws_iam as iam,
  type aws_lambda as lambda,
  Stack,
} from 'aws-cdk-lib';
import type { Construct } from 'constructs';

/**
 * Fails a deployment that would open a private API only because `readAccess` was left out.
 *
 * The resource exists only while the setting is absent, so CloudFormation creates it at just the deployment that
 * drops the setting, whichever machine that comes from. It then looks at the routes as they are deployed. Whatever
 * would open the API must depend on it.
 */
export function refuseToOpen(
  scope: Construct,
  api: gateway.IHttpApi,
  check: lambda.Function,
): CustomResource {
  const { partition, region } = Stack.of(scope);
  check.addToRolePolicy(
    new iam.PolicyStatement({
      actions: ['apigateway:GET'],
      resources: [`arn:${partition}:apigateway:${region}::/apis/${api.apiId}/routes`],
    }),
  );
  return new CustomResource(scope, 'StaysPrivate', {
    resourceType: 'Custom::ReadAccessCheck',
    serviceToken: check.functionArn,
    serviceTimeout: Duration.minutes(5),
    properties: { ApiId: api.apiId },
  });
}
