// Answers the custom resource of infra/access-check.ts during a deployment.
import { ApiGatewayV2Client, GetRoutesCommand } from '@aws-sdk/client-apigatewayv2';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { awsTransport } from '../lib/net/aws-transport.ts';
import { fetchWithRetries } from '../lib/net/fetch.ts';
import { backoff, withRetries } from '../lib/net/retry.ts';

const client = new ApiGatewayV2Client({ requestHandler: awsTransport() });
/** A role that was made a moment ago is refused for some seconds. */
const WHILE_THE_ROLE_SPREADS = { attempts: 6, shouldRetry: () => true, pauseMs: backoff(1000) };

/** `AWS_IAM` or `JWT` if reading needs a sign-in now. A new API has no routes yet. */
async function readersAuthorizer(ApiId: string): Promise<string | undefined> {
  let NextToken: string | undefined;
  do {
    const command = new GetRoutesCommand({ ApiId, NextToken });
    const page = await withRetries(WHILE_THE_ROLE_SPREADS, () => client.send(command));
    const type = page.Items?.find(({ RouteKey }) => RouteKey === 'ANY /{proxy+}')?.AuthorizationType;
    if (type && type !== 'NONE') return type;
    NextToken = page.NextToken;
  } while (NextToken);
  return undefined;
}

async function reasonToRefuse(event: CloudFormationCustomResourceEvent): Promise<string | undefined> {
  if (event.RequestType === 'Delete') return undefined;
  try {
    const type = await readersAuthorizer(event.ResourceProperties.ApiId);
    const keep = type === 'JWT' ? 'jwtIssuer and jwtAudience' : 'readAccess=iam';
    return (
      type &&
      `This API is private, and deploying without readAccess would make it public. Give ${keep} again to keep it private, or readAccess=public to open it.`
    );
  } catch (error) {
    return `Whether this API is private could not be found out (${(error as Error).name}). Set readAccess to public or iam.`;
  }
}

export async function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const Reason = await reasonToRefuse(event);
  const PhysicalResourceId = 'PhysicalResourceId' in event ? event.PhysicalResourceId : 'read-access-check';
  const outcome = { Status: Reason ? 'FAILED' : 'SUCCESS', Reason, PhysicalResourceId };
  const body = JSON.stringify({ ...outcome, StackId, RequestId, LogicalResourceId });
  // The address is signed for a request with no content type.
  const { status } = await fetchWithRetries(ResponseURL, { method: 'PUT', body });
  if (status !== 200) throw new Error(`CloudFormation did not take the answer (${status}).`);
}
