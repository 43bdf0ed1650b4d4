import { beforeDeadline, type Invocation } from '../lib/aws/deadline.ts';
import { publishMetrics } from '../lib/aws/metrics.ts';
import { logger } from '../lib/aws/request-log.ts';
import { createIngestHandler, type ObjectEvent } from '../lib/ingest/uploads/handler.ts';
import { maintain } from '../lib/ingest/uploads/maintenance.ts';
import { expireResults } from '../lib/jobs/expiry.ts';
import { servicesFromEnvironment } from './services.ts';

const services = await servicesFromEnvironment();
const ingest = createIngestHandler(services);

/** Takes S3's events, and the schedule's `{"maintain": true}`. */
export function handler(event: ObjectEvent & { maintain?: true }, invocation: Invocation): Promise<void> {
  const started = Date.now();
  const subject = event.maintain ? 'maintenance' : 'ingest';
  const facts = { requestId: invocation.awsRequestId, keys: event.Records?.map(({ s3 }) => s3.object.key) };
  return beforeDeadline(invocation, 'too-large', async (signal) => {
    try {
      if (event.maintain) {
        await expireResults(services.stores.own);
        await maintain(services, signal);
      } else {
        await ingest(event, signal);
        publishMetrics({ IngestTime: Date.now() - started });
      }
      logger.info(subject, { ...facts, milliseconds: Date.now() - started });
    } catch (error) {
      logger.error(`${subject} failed`, { ...facts, error });
      throw error;
    }
  });
}
