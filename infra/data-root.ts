import { Duration, aws_iam as iam, RemovalPolicy, Stack, aws_s3 as s3 } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { EXPIRING } from '../lib/jobs/keys.ts';
import { acknowledge } from './acknowledge.ts';
import type { RasterdrillProps } from './props.ts';

/** Characters that mean nothing special in a policy, an event filter or a state machine's templates. */
const PLAIN_PREFIX = /^([\w-][\w.-]*\/)*$/;

function newBucket(scope: Construct, prefix: string): s3.Bucket {
  const bucket = new s3.Bucket(scope, 'Bucket', {
    blockPublicAccess: s3.BlockPublicAccess.BLOCK_ALL,
    encryption: s3.BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    removalPolicy: RemovalPolicy.RETAIN,
    lifecycleRules: [
      { abortIncompleteMultipartUploadAfter: Duration.days(7) },
      ...EXPIRING.map((kept) => ({ prefix: prefix + kept.prefix, expiration: Duration.days(kept.days) })),
    ],
    // Browsers follow our redirects to presigned URLs, and it is the signature that lets them in.
    cors: [
      {
        allowedOrigins: ['*'],
        allowedMethods: [s3.HttpMethods.GET, s3.HttpMethods.PUT],
        allowedHeaders: ['*'],
      },
    ],
  });
  // The bucket outlives the stack, and so must the policy that makes it refuse plain HTTP.
  bucket.policy?.applyRemovalPolicy(RemovalPolicy.RETAIN);
  acknowledge(
    bucket,
    'S1',
    "Each query is several range reads, and the API's access log records the queries.",
  );
  return bucket;
}

/** Notifications live in their bucket's stack. In another one, the two stacks would each need the other. */
function inThisStack(scope: Construct, bucket: s3.IBucket): s3.IBucket {
  if (Stack.of(bucket) === Stack.of(scope)) return bucket;
  const { bucketName, encryptionKey } = bucket;
  return s3.Bucket.fromBucketAttributes(scope, 'Bucket', { bucketName, encryptionKey });
}

/** The bucket and folder that hold the data, and the rights to parts of it. */
export class DataRoot {
  readonly bucket: s3.IBucket;
  /** Empty, or ends in a slash. */
  readonly prefix: string;

  constructor(scope: Construct, { bucket, prefix = '' }: RasterdrillProps) {
    this.prefix = prefix.replace(/^\/+/, '').replace(/([^/])\/*$/, '$1/');
    if (!PLAIN_PREFIX.test(this.prefix))
      throw new Error(`The prefix "${prefix}" may hold only letters, digits, "_", "-", "." and "/".`);
    this.bucket = bucket ? inThisStack(scope, bucket) : newBucket(scope, this.prefix);
  }

  get url(): string {
    return `s3://${this.bucket.bucketName}/${this.prefix}`;
  }

  statement(actions: string[], folders: string[]): iam.PolicyStatement {
    const resources = folders.map((folder) => this.bucket.arnForObjects(`${this.prefix}${folder}*`));
    return new iam.PolicyStatement({ actions, resources });
  }

  /** Lets a role read the whole root, write in some folders and delete in some. */
  grant(role: iam.IRole, folders: { write: string[]; delete?: string[] }): void {
    const statements = [
      // Unless a role may list the bucket, with no condition, S3 answers 403 for a key that is absent.
      new iam.PolicyStatement({ actions: ['s3:ListBucket'], resources: [this.bucket.bucketArn] }),
      this.statement(['s3:GetObject'], ['']),
      this.statement(['s3:PutObject', 's3:AbortMultipartUpload'], folders.write),
      ...(folders.delete ? [this.statement(['s3:DeleteObject'], folders.delete)] : []),
    ];
    for (const statement of statements) role.addToPrincipalPolicy(statement);
    this.bucket.encryptionKey?.grant(role, 'kms:Decrypt', 'kms:GenerateDataKey');
  }
}
