import {
  aws_cloudfront as cloudfront,
  Duration,
  type aws_apigatewayv2 as gateway,
  aws_cloudfront_origins as origins,
  Stack,
} from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { ReadAccess } from './props.ts';

/** CloudFront keeps these errors for ten seconds unless told not to, and a dataset may appear at any moment. */
const UNCACHED_ERRORS = [404, 414, 500, 501, 502, 503, 504];

/** Keeps only what the API's `Cache-Control` allows it to, under everything that can change an answer. */
function openCachePolicy(scope: Construct): cloudfront.CachePolicy {
  return new cloudfront.CachePolicy(scope, 'CdnCache', {
    // With a higher minimum, CloudFront would keep even an answer marked `private`.
    minTtl: Duration.seconds(0),
    defaultTtl: Duration.seconds(0),
    maxTtl: Duration.days(1),
    queryStringBehavior: cloudfront.CacheQueryStringBehavior.all(),
    headerBehavior: cloudfront.CacheHeaderBehavior.allowList('Accept', 'Authorization'),
    enableAcceptEncodingGzip: true,
  });
}

/** CloudFront in front of the API. Where reading needs a sign-in it only forwards, and keeps nothing. */
export function createCdn(
  scope: Construct,
  api: gateway.IHttpApi,
  readAccess: ReadAccess,
): cloudfront.Distribution {
  if (readAccess === 'iam')
    throw new Error(
      'cloudFront cannot go with readAccess "iam": a signature covers the host name, which CloudFront changes.',
    );
  const { region, urlSuffix } = Stack.of(scope);
  const cdn = new cloudfront.Distribution(scope, 'Cdn', {
    comment: 'rasterdrill',
    httpVersion: cloudfront.HttpVersion.HTTP2_AND_3,
    defaultBehavior: {
      origin: new origins.HttpOrigin(`${api.apiId}.execute-api.${region}.${urlSuffix}`),
      viewerProtocolPolicy: cloudfront.ViewerProtocolPolicy.HTTPS_ONLY,
      allowedMethods: cloudfront.AllowedMethods.ALLOW_ALL,
      cachePolicy: readAccess === 'public' ? openCachePolicy(scope) : cloudfront.CachePolicy.CACHING_DISABLED,
      // The gateway finds an API by its own host name.
      originRequestPolicy: cloudfront.OriginRequestPolicy.ALL_VIEWER_EXCEPT_HOST_HEADER,
    },
    errorResponses: UNCACHED_ERRORS.map((httpStatus) => ({ httpStatus, ttl: Duration.seconds(0) })),
  });
  acknowledge(cdn, 'CFR1', 'Researchers are everywhere.');
  acknowledge(
    cdn,
    'CFR2',
    'The gateway behind it is throttled; a web ACL is a cost for the operator to choose.',
  );
  acknowledge(cdn, 'CFR3', "What reaches the API is in the gateway's access log.");
  acknowledge(cdn, 'CFR4', "The oldest TLS cannot be set with CloudFront's own certificate.");
  return cdn;
}
