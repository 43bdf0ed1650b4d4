import middy from '@middy/core';
import * as z from 'zod';
import { deadline, invocationLog, NO_EARLY_TIMEOUT, type WorkContext } from '../lib/aws/invocation.ts';
import { inFreeSlot } from '../lib/aws/job-slots.ts';
import { publishMetrics } from '../lib/aws/metrics.ts';
import { REFUSED } from '../lib/jobs/step-errors.ts';
import { createStepHandler, type StepEvent, type StepResult } from '../lib/jobs/steps.ts';
import { openServices } from '../lib/services.ts';
import { parseSettings } from '../lib/settings.ts';
import { startWithEmptyScratch } from './scratch.ts';

startWithEmptyScratch();
const slots = z.coerce.number().int().positive().optional().parse(process.env.RASTERDRILL_JOB_SLOTS);
const services = await openServices(parseSettings(process.env));
const runStep = createStepHandler(services);

const loggedStep = middy(async (event: StepEvent, { signal }: WorkContext) => {
  const result = await runStep(event, signal);
  if (event.step === 'fail' && result.failed)
    publishMetrics(event.error.Error === REFUSED ? { JobsRefused: 1 } : { JobsInterrupted: 1 });
  return result;
}, NO_EARLY_TIMEOUT)
  .use(invocationLog('job step', (event: StepEvent) => event))
  // A timeout is tried again, as a step may only have been waiting for an export at Google.
  .use(deadline('timeout'));

export function handler(event: StepEvent, context: WorkContext): Promise<StepResult> {
  const step = (): Promise<StepResult> => loggedStep(event, context) as Promise<StepResult>;
  // Recording a failure takes a moment, and should not wait behind other jobs.
  return slots && event.step !== 'fail' ? inFreeSlot(services.stores.own, slots, step) : step();
}
