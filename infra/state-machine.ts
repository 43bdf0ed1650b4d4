import {
  Duration,
  aws_events as events,
  aws_iam as iam,
  type aws_lambda as lambda,
  type aws_logs as logs,
  Stack,
  aws_stepfunctions as sfn,
  aws_events_targets as targets,
  aws_stepfunctions_tasks as tasks,
} from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { NO_FREE_SLOT } from '../lib/aws/job-slots.ts';
import { JOBS_PREFIX, jobKeys } from '../lib/jobs/keys.ts';
import { REFUSED } from '../lib/jobs/step-errors.ts';
import { acknowledge } from './acknowledge.ts';
import type { DataRoot } from './data-root.ts';

interface JobMachineProps {
  root: DataRoot;
  steps: lambda.IFunction;
  concurrency: number;
  logGroup: logs.ILogGroup;
}

/** The step did not run: other jobs have the slots, the account is at its limit, or an idle image is being loaded. */
const NOT_STARTED = [
  NO_FREE_SLOT,
  'Lambda.TooManyRequestsException',
  'Lambda.CodeArtifactUserPendingException',
  'Lambda.ResourceNotReadyException',
];

/** Lambda itself failed, which says nothing about the step. */
const LAMBDA_FAILED = [
  'Lambda.ServiceException',
  'Lambda.AWSLambdaException',
  'Lambda.SdkClientException',
  'Lambda.ClientExecutionTimeoutException',
];

/** Plan, the parts in a Distributed Map, finish. Its input is `{"id": the job's id}`. */
export class JobMachine extends Construct {
  readonly stateMachine: sfn.StateMachine;
  readonly #steps: lambda.IFunction;

  constructor(scope: Construct, id: string, props: JobMachineProps) {
    super(scope, id);
    this.#steps = props.steps;
    const { root, logGroup } = props;

    const failure = this.#failure('Job');
    const plan = this.#step('Plan', { step: 'plan' }, '$.plan').addCatch(...failure);
    const finish = this.#step('Finish', { step: 'finish' }).addCatch(...failure);
    const parts = this.#parts(props).addCatch(...failure);
    const definition = plan.next(
      new sfn.Choice(this, 'Any parts')
        .when(sfn.Condition.numberGreaterThan('$.plan.parts', 0), parts.next(finish))
        .otherwise(finish),
    );
    this.stateMachine = new sfn.StateMachine(this, 'Machine', {
      definitionBody: sfn.DefinitionBody.fromChainable(definition),
      // Well before the job's objects expire.
      timeout: Duration.days(3),
      logs: { destination: logGroup, level: sfn.LogLevel.ERROR },
    });
    root.bucket.encryptionKey?.grantDecrypt(this.stateMachine);
    this.#allowChildExecutions();
    this.#recordAbruptEnds();

    acknowledge(this.stateMachine, 'SF1', 'Errors are logged, and the jobs Lambda logs every step itself.');
    acknowledge(
      this.stateMachine,
      'SF2',
      "Every step's log line has the job's id, so tracing would add only cost.",
    );
    acknowledge(
      this.stateMachine,
      'IAM5',
      "The wildcards cover its own executions, its Lambda's versions, the jobs folder, and log delivery, which has no resource.",
    );
  }

  #step(name: string, payload: object, resultPath: string = sfn.JsonPath.DISCARD): sfn.TaskStateBase {
    return new tasks.LambdaInvoke(this, name, {
      lambdaFunction: this.#steps,
      payload: sfn.TaskInput.fromObject({ id: sfn.JsonPath.stringAt('$.id'), ...payload }),
      payloadResponseOnly: true,
      resultPath,
      retryOnServiceExceptions: false,
    })
      .addRetry({ errors: [REFUSED], maxAttempts: 0 })
      .addRetry({
        errors: NOT_STARTED,
        // Waiting is no failure. These last about as long as the execution may, and at three history events each,
        // those of two steps stay under its limit of 25,000.
        maxAttempts: 4000,
        interval: Duration.seconds(2),
        backoffRate: 1.15,
        maxDelay: Duration.minutes(2),
        jitterStrategy: sfn.JitterType.FULL,
      })
      .addRetry({ errors: LAMBDA_FAILED, maxAttempts: 6, interval: Duration.seconds(2) })
      .addRetry({ errors: [sfn.Errors.ALL], maxAttempts: 2, interval: Duration.seconds(5), backoffRate: 4 });
  }

  /** The arguments of a Catch that records the cause and then fails. */
  #failure(subject: string): [sfn.IChainable, sfn.CatchProps] {
    const record = this.#step(`Record ${subject.toLowerCase()} failure`, {
      step: 'fail',
      error: sfn.JsonPath.objectAt('$.error'),
    });
    return [
      record.next(new sfn.Fail(this, `${subject} failed`, { error: `${subject}Failed` })),
      { resultPath: '$.error' },
    ];
  }

  #parts({ root, concurrency }: JobMachineProps): sfn.DistributedMap {
    const key = sfn.JsonPath.format(root.prefix + jobKeys('{}').items, sfn.JsonPath.stringAt('$.id'));
    const itemReader = new sfn.S3JsonItemReader({ bucket: root.bucket, key });
    // Its own statement would cover the whole bucket.
    itemReader.providePolicyStatements = () => [root.statement(['s3:GetObject'], [JOBS_PREFIX])];
    // The Map learns only that some part failed, so each part records its own cause.
    const part = this.#step('Part', { step: 'part', part: sfn.JsonPath.numberAt('$.part') }, '$').addCatch(
      ...this.#failure('Part'),
    );
    return new sfn.DistributedMap(this, 'Parts', {
      itemReader,
      itemSelector: {
        id: sfn.JsonPath.stringAt('$.id'),
        part: sfn.JsonPath.numberAt('$$.Map.Item.Value.part'),
      },
      // An express workflow would end after five minutes.
      mapExecutionType: sfn.StateMachineType.STANDARD,
      maxConcurrency: concurrency,
      resultPath: sfn.JsonPath.DISCARD,
    }).itemProcessor(part);
  }

  /** A part's execution is `machine/label:name`, and the CDK's own grant covers only `machine:name`. */
  #allowChildExecutions(): void {
    const { partition, region, account } = Stack.of(this);
    const name = this.stateMachine.stateMachineName;
    const statement = new iam.PolicyStatement({
      actions: ['states:DescribeExecution', 'states:StopExecution'],
      resources: [`arn:${partition}:states:${region}:${account}:execution:${name}/*`],
    });
    // Apart from the role's default policy, which the machine waits for.
    new iam.Policy(this.stateMachine, 'Parts', { roles: [this.stateMachine.role], statements: [statement] });
  }

  /** No Catch runs when an execution is stopped or times out, and its job would seem to run for ever. */
  #recordAbruptEnds(): void {
    const event = events.RuleTargetInput.fromObject({
      step: 'fail',
      id: events.EventField.fromPath('$.detail.name'),
      error: { Error: events.EventField.fromPath('$.detail.status') },
    });
    new events.Rule(this, 'Ended', {
      eventPattern: {
        source: ['aws.states'],
        detailType: ['Step Functions Execution Status Change'],
        detail: {
          stateMachineArn: [this.stateMachine.stateMachineArn],
          status: ['FAILED', 'TIMED_OUT', 'ABORTED'],
        },
      },
      targets: [new targets.LambdaFunction(this.#steps, { event })],
    });
  }
}
