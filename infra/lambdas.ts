import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  Duration,
  aws_ecr_assets as ecr,
  aws_iam as iam,
  aws_lambda as lambda,
  aws_logs as logs,
  RemovalPolicy,
  Size,
} from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.ts';
import type { RasterdrillProps } from './props.ts';

// This file is infra/lambdas.ts in a checkout, and part of dist/library/cdk.mjs in the package.
const BUILD_FOLDER = fileURLToPath(
  new URL(import.meta.url.endsWith('.ts') ? '../dist' : '..', import.meta.url),
);

export const WORKER_TIMEOUT = Duration.minutes(15);

const ARCHITECTURES = {
  arm64: { architecture: lambda.Architecture.ARM_64, platform: ecr.Platform.LINUX_ARM64 },
  x86_64: { architecture: lambda.Architecture.X86_64, platform: ecr.Platform.LINUX_AMD64 },
};

/** Makes the service's Lambdas from the built bundles, each with a role and a log group of its own. */
export class Lambdas {
  readonly #scope: Construct;
  readonly #props: RasterdrillProps;

  constructor(scope: Construct, props: RasterdrillProps) {
    this.#scope = scope;
    this.#props = props;
  }

  logGroup(name: string, logGroupName?: string): logs.LogGroup {
    const retention = this.#props.logRetention ?? logs.RetentionDays.ONE_MONTH;
    return new logs.LogGroup(this.#scope, `${name}Logs`, {
      logGroupName,
      retention,
      removalPolicy: RemovalPolicy.DESTROY,
    });
  }

  api(environment: Record<string, string>): lambda.Function {
    return this.#onNode('Api', 'api', 'index.handler', {
      memorySize: this.#props.apiMemory ?? 1769,
      reservedConcurrentExecutions: this.#props.apiConcurrency,
      // A large answer is written here on its way to the bucket.
      ephemeralStorageSize: Size.gibibytes(1),
      // Between the handler's own deadline and the gateway's.
      timeout: Duration.seconds(29),
      environment,
    });
  }

  accessCheck(): lambda.Function {
    return this.#onNode('AccessCheck', 'app', 'access-check.handler', {
      memorySize: 256,
      timeout: Duration.minutes(3),
    });
  }

  /** The ingest or the jobs Lambda: the GDAL image, or without Docker the same bundle on Lambda's own Node. */
  worker(name: 'Ingest' | 'Jobs', more: lambda.FunctionOptions): lambda.Function {
    const { docker = true, workerMemory = 3008 } = this.#props;
    // Building an image for another processor than the builder's needs emulation.
    const { workerArchitecture = docker && process.arch !== 'arm64' ? 'x86_64' : 'arm64' } = this.#props;
    if (!Object.hasOwn(ARCHITECTURES, workerArchitecture))
      throw new Error('workerArchitecture must be "arm64" or "x86_64".');
    const { architecture, platform } = ARCHITECTURES[workerArchitecture];
    const options = {
      architecture,
      memorySize: workerMemory,
      ephemeralStorageSize: Size.gibibytes(10),
      timeout: WORKER_TIMEOUT,
      ...more,
    };
    const entry = name.toLowerCase();
    if (!docker) return this.#onNode(name, 'app', `${entry}.handler`, options);
    return new lambda.DockerImageFunction(this.#scope, name, {
      ...this.#logging(name),
      code: lambda.DockerImageCode.fromImageAsset(this.#built('app'), {
        target: 'lambda',
        platform,
        cmd: [entry],
      }),
      ...options,
    });
  }

  #onNode(name: string, folder: string, handler: string, options: lambda.FunctionOptions): lambda.Function {
    const made = new lambda.Function(this.#scope, name, {
      ...this.#logging(name),
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: lambda.Code.fromAsset(this.#built(folder)),
      handler,
      ...options,
    });
    acknowledge(made, 'L1', 'It runs on the Node that the tests run on.');
    return made;
  }

  /** A role that can write to its own log group and no other, unlike AWS's managed one. */
  #logging(name: string): { role: iam.Role; logGroup: logs.LogGroup; loggingFormat: lambda.LoggingFormat } {
    const role = new iam.Role(this.#scope, `${name}Role`, {
      assumedBy: new iam.ServicePrincipal('lambda.amazonaws.com'),
    });
    acknowledge(
      role,
      'IAM5',
      "The wildcards cover the objects in named folders, and a named Lambda's versions.",
    );
    const logGroup = this.logGroup(name);
    logGroup.grantWrite(role);
    return { role, logGroup, loggingFormat: lambda.LoggingFormat.JSON };
  }

  #built(folder: string): string {
    return join(this.#props.buildFolder ?? BUILD_FOLDER, folder);
  }
}
