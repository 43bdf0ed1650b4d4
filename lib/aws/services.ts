import type { LambdaClient } from '@aws-sdk/client-lambda';
import type { SFNClient } from '@aws-sdk/client-sfn';
import { Fault } from '../errors.ts';
import { awsTransport } from '../net/aws-transport.ts';
import { openServices, type Services } from '../services.ts';
import type { Settings } from '../settings.ts';
import { openLambdaStore } from '../store/s3-direct.ts';

/** Where a Lambda hands on its work. */
export interface Wiring {
  ingestFunction: string;
  stateMachineArn: string;
  /** Takes an S3 event to the ingest Lambda. The default invokes it at once, for a request that is waiting. */
  sendEvent?(event: object): Promise<void>;
}

function unavailable(service: string): (cause: Error) => never {
  return (cause) => {
    throw new Fault('unavailable', `${service} did not take the work (${cause.name}). Try again.`, { cause });
  };
}

/** Services whose background work goes to the ingest Lambda and the state machine. The clients load on use. */
export async function openAwsServices(settings: Settings, wiring: Wiring): Promise<Services> {
  let lambda: LambdaClient | undefined;
  let stepFunctions: SFNClient | undefined;

  const startExecution = async (id: string): Promise<void> => {
    const { SFNClient, StartExecutionCommand } = await import('@aws-sdk/client-sfn');
    stepFunctions ??= new SFNClient({ requestHandler: awsTransport() });
    // With the job's id as its name, a call that the SDK repeats still starts one execution.
    const execution = { stateMachineArn: wiring.stateMachineArn, name: id, input: JSON.stringify({ id }) };
    await stepFunctions.send(new StartExecutionCommand(execution)).catch(unavailable('Step Functions'));
  };

  const invokeIngest = async (event: object): Promise<void> => {
    const { InvokeCommand, LambdaClient } = await import('@aws-sdk/client-lambda');
    lambda ??= new LambdaClient({ requestHandler: awsTransport() });
    const command = new InvokeCommand({
      FunctionName: wiring.ingestFunction,
      InvocationType: 'Event',
      Payload: JSON.stringify(event),
    });
    await lambda.send(command).catch(unavailable('Lambda'));
  };

  const services: Services = await openServices(
    settings,
    {
      async queueIngest(key) {
        const { objectEvent } = await import('../ingest/uploads/handler.ts');
        await (wiring.sendEvent ?? invokeIngest)(objectEvent(services, key));
      },
      async submitJob(type, parameters) {
        const { submitJob } = await import('../jobs/submit.ts');
        return submitJob(services, { type, parameters, runner: 'aws' }, startExecution);
      },
    },
    (root) => openLambdaStore(root, process.env),
  );
  return services;
}
