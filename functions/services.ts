import * as z from 'zod';
import { openAwsServices, type Wiring } from '../lib/aws/services.ts';
import type { Services } from '../lib/services.ts';
import { parseSettings } from '../lib/settings.ts';

const wiringSchema = z.object({ ingestFunction: z.string(), stateMachineArn: z.string() });

/** The services of a Lambda that hands on work, from the variables that the construct sets. */
export function servicesFromEnvironment(sendEvent?: Wiring['sendEvent']): Promise<Services> {
  const { env } = process;
  const wiring = wiringSchema.parse({
    // A function's template cannot refer to its own name, so the ingest Lambda takes it from Lambda.
    ingestFunction: env.RASTERDRILL_INGEST_FUNCTION ?? env.AWS_LAMBDA_FUNCTION_NAME,
    stateMachineArn: env.RASTERDRILL_STATE_MACHINE,
  });
  return openAwsServices(parseSettings(env), { ...wiring, sendEvent });
}
