import {
  Annotations,
  type aws_cloudfront as cloudfront,
  type aws_apigatewayv2 as gateway,
  type aws_iam as iam,
  Names,
  type aws_s3 as s3,
  type aws_sns as sns,
  type aws_sqs as sqs,
} from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { DATASETS_PREFIX, OWN_PREFIX, UPLOADS_PREFIX } from '../lib/catalog/keys.ts';
import { EXPIRING } from '../lib/jobs/keys.ts';
import { parseSettings } from '../lib/settings.ts';
import { refuseToOpen } from './access-check.ts';
import { Alarms } from './alarms.ts';
import { watchBudget } from './budget.ts';
import { createCdn } from './cdn.ts';
import { DataRoot } from './data-root.ts';
import { Gateway, GUARDED_ROUTES } from './gateway.ts';
import { createIngest } from './ingest.ts';
import { Lambdas } from './lambdas.ts';
import type { RasterdrillProps } from './props.ts';
import { grantSources } from './sources.ts';
import { JobMachine } from './state-machine.ts';

/** With ingest's two batches and its maintenance, this leaves the API three of a new account's ten Lambdas. */
const JOB_CONCURRENCY = 4;

/** All that the API changes. It can reach neither a dataset's values nor, but for a new upload, users' files. */
const API_CHANGES = {
  write: [
    // A presigned URL has the rights of the role that signed it.
    UPLOADS_PREFIX,
    ...EXPIRING.map(({ prefix }) => prefix),
    `${OWN_PREFIX}claims/`,
    // These two and the next are for deleting a dataset.
    `${OWN_PREFIX}deleted/`,
    `${DATASETS_PREFIX}*/manifest.json`,
  ],
  delete: ['uploads', 'previews', 'meshes'].map((folder) => `${DATASETS_PREFIX}*/${folder}/`),
};

function settingsEnvironment(props: RasterdrillProps): Record<string, string> {
  const { skope = {}, allowedSources } = props;
  const variables = {
    RASTERDRILL_ALLOWED_SOURCES: allowedSources?.join(' '),
    RASTERDRILL_LARGEST_OPEN_ANSWER_MB: props.largestOpenAnswer?.toString(),
    RASTERDRILL_CDN_SECONDS: props.cacheSeconds?.toString(),
    TIMESERIES_DATA_PATH_TEMPLATE: skope.dataPathTemplate,
    // An empty variable may be dropped on its way to Lambda; a blank one means the same to us.
    TIMESERIES_UNCERTAINTY_PATH_TEMPLATE:
      skope.uncertaintyPathTemplate === '' ? ' ' : skope.uncertaintyPathTemplate,
    TIMESERIES_DATA_FILE_EXTENSIONS: skope.dataFileExtensions?.join(' '),
    TIMESERIES_MAX_PROCESSING_TIME: skope.maxProcessingTime?.toString(),
    TIMESERIES_SERVICE_BASE: skope.serviceBase,
    TIMESERIES_SERVICE_NAME: skope.serviceName,
  };
  return Object.fromEntries(
    Object.entries(variables).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

/** The whole service: a bucket, an HTTP API, and the Lambdas and state machine that ingest and run jobs. */
export class Rasterdrill extends Construct {
  /** The API's address, without a trailing slash. */
  readonly url: string;
  /** With `cloudFront`, the address for readers. Signed requests still go to `url`. */
  readonly cdnUrl?: string;
  readonly distribution?: cloudfront.IDistribution;
  readonly bucket: s3.IBucket;
  readonly httpApi: gateway.IHttpApi;
  /** For mapping a domain of your own. */
  readonly stage: gateway.IHttpStage;
  readonly alarmTopic: sns.ITopic;
  readonly deadLetterQueue: sqs.IQueue;
  /** The role that reads jobs' sources, for the policy of a bucket or key that is not yours to grant. */
  readonly jobRole: iam.IRole;
  readonly #gateway: Gateway;
  readonly #skopeBase: string;

  constructor(scope: Construct, id: string, props: RasterdrillProps = {}) {
    super(scope, id);
    const lambdas = new Lambdas(this, props);
    const root = new DataRoot(this, props);
    const service = Names.uniqueId(this);
    const environment = {
      ...settingsEnvironment(props),
      RASTERDRILL_DATA: root.url,
      POWERTOOLS_SERVICE_NAME: service,
    };
    // A wrong setting fails here, and not at every request after the deployment.
    const settings = parseSettings(environment, { data: 's3://bucket' });

    const { jobConcurrency = JOB_CONCURRENCY, totalJobConcurrency = jobConcurrency } = props;
    const jobs = lambdas.worker('Jobs', {
      environment: { ...environment, RASTERDRILL_JOB_SLOTS: String(totalJobConcurrency) },
    });
    this.jobRole = jobs.role as iam.IRole;
    root.grant(this.jobRole, { write: [OWN_PREFIX], delete: [OWN_PREFIX] });
    grantSources(this.jobRole, props.allowedSources ?? []);
    if (props.earthEngineSecret)
      jobs.addEnvironment('RASTERDRILL_EE_SECRET', props.earthEngineSecret.secretArn);
    props.earthEngineSecret?.grantRead(jobs);
    const { stateMachine } = new JobMachine(this, 'JobMachine', {
      root,
      steps: jobs,
      concurrency: Math.min(jobConcurrency, totalJobConcurrency),
      // Step Functions' log delivery shares one small resource policy, unless the name begins like this.
      logGroup: lambdas.logGroup('JobMachine', `/aws/vendedlogs/states/${service.slice(-200)}`),
    });
    const wired = { ...environment, RASTERDRILL_STATE_MACHINE: stateMachine.stateMachineArn };

    const { ingest, deadLetters } = createIngest(this, {
      lambdas,
      root,
      templates: settings.templates,
      environment: wired,
      concurrency: props.ingestConcurrency,
    });
    root.grant(ingest.role as iam.IRole, { write: [OWN_PREFIX], delete: [OWN_PREFIX] });
    stateMachine.grantStartExecution(ingest);

    const api = lambdas.api({ ...wired, RASTERDRILL_INGEST_FUNCTION: ingest.functionName });
    root.grant(api.role as iam.IRole, API_CHANGES);
    stateMachine.grantStartExecution(api);
    ingest.grantInvoke(api);
    this.#gateway = new Gateway(this, 'Gateway', {
      ...props,
      handler: api,
      logGroup: lambdas.logGroup('Access'),
    });

    this.httpApi = this.#gateway.httpApi;
    if (props.cloudFront) {
      this.distribution = createCdn(this, this.httpApi, props.readAccess ?? 'public');
      this.cdnUrl = `https://${this.distribution.distributionDomainName}`;
      api.addEnvironment('RASTERDRILL_CDN_URL', this.cdnUrl);
    }
    if ((props.readAccess ?? 'public') === 'public' && props.largestOpenAnswer === undefined) {
      const bounds = 'throttle, apiConcurrency, largestOpenAnswer and monthlyBudget';
      Annotations.of(this).addInfo(
        `Anyone may query this API, at your cost. See ${bounds} in docs/deployment.md.`,
      );
    }
    if (props.readAccess === undefined) {
      const check = refuseToOpen(this, this.httpApi, lambdas.accessCheck());
      for (const route of this.#gateway.readRoutes) route.node.defaultChild?.node.addDependency(check);
    }

    this.alarmTopic = new Alarms(this, 'Alarms', {
      topic: props.alarmTopic,
      service,
      api,
      ingest,
      deadLetters,
    }).topic;
    if (props.monthlyBudget !== undefined) watchBudget(this, props.monthlyBudget, this.alarmTopic);
    this.bucket = root.bucket;
    this.deadLetterQueue = deadLetters;
    this.stage = this.#gateway.stage;
    this.url = this.httpApi.apiEndpoint;
    this.#skopeBase = settings.skope.base;
  }

  /** Lets someone query, where `readAccess` is `'iam'`. */
  grantRead(grantee: iam.IGrantable): iam.Grant {
    const skope = this.#skopeBase ? `/${this.#skopeBase}` : '';
    return this.#gateway.grant(grantee, [
      ...['/', '/datasets*', '/docs*', '/edr*', '/explorer/*', '/openapi.json'].map((path) => `GET ${path}`),
      ...['/status*', '/version*', '/timeseries/*'].map((path) => `GET ${skope}${path}`),
      'POST /edr/*',
      'POST /places',
      'POST /datasets/*/series',
      'POST /datasets/*/series/',
      `POST ${skope}/timeseries*`,
    ]);
  }

  /** Lets someone upload and run jobs. */
  grantWrite(grantee: iam.IGrantable): iam.Grant {
    return this.#gateway.grant(grantee, GUARDED_ROUTES);
  }
}
