import {
  CreateQueueCommand,
  DeleteMessageCommand,
  ReceiveMessageCommand,
  SendMessageCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { sqsEvent } from './events.ts';

/** The template's queue, kept by the SQS stand-in at `endpoint`, and its event source mapping. */
export async function startQueue(template, endpoint: string, invoke) {
  const [{ EventSourceArn, FunctionName, BatchSize }] = template.all('AWS::Lambda::EventSourceMapping');
  const { name, VisibilityTimeout } = template
    .all('AWS::SQS::Queue')
    .find(({ arn }) => arn === EventSourceArn);
  const { arn: functionArn } = template
    .all('AWS::Lambda::Function')
    .find((found) => found.name === FunctionName);
  const client = new SQSClient({ endpoint });
  const Attributes = { VisibilityTimeout: String(VisibilityTimeout) };
  const { QueueUrl } = await client.send(new CreateQueueCommand({ QueueName: name, Attributes }));

  async function receiveBatch() {
    const batch = [];
    while (batch.length < BatchSize) {
      const MaxNumberOfMessages = Math.min(10, BatchSize - batch.length);
      const asked = { QueueUrl, MaxNumberOfMessages, MessageSystemAttributeNames: ['All' as const] };
      const { Messages = [] } = await client.send(new ReceiveMessageCommand(asked));
      if (Messages.length === 0) break;
      batch.push(...Messages);
    }
    return batch;
  }

  async function deliverAll() {
    for (let batch = await receiveBatch(); batch.length > 0; batch = await receiveBatch()) {
      const { result, error } = await invoke(functionArn, sqsEvent(batch, EventSourceArn));
      const failed = new Set(result?.batchItemFailures?.map(({ itemIdentifier }) => itemIdentifier));
      for (const { MessageId, ReceiptHandle } of error ? [] : batch)
        if (!failed.has(MessageId)) await client.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
    }
  }

  let delivering = Promise.resolve();
  return {
    arn: EventSourceArn,
    send: (message: object | string) => {
      const MessageBody = typeof message === 'string' ? message : JSON.stringify(message);
      return client.send(new SendMessageCommand({ QueueUrl, MessageBody }));
    },
    /** Hands the Lambda every message that is visible, in batches. */
    deliver: () => (delivering = delivering.then(deliverAll)),
    close: () => client.destroy(),
  };
}
