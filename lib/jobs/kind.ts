import type * as z from 'zod';
import type { Services } from '../services.ts';
import type { Warning } from '../warnings.ts';
import type { StepContext, Work } from '../work.ts';

export interface JobContext extends StepContext {
  services: Services;
  id: string;
  /** Where in the own store this job keeps its intermediate objects and results. Ends in a slash. */
  prefix: string;
}

export interface JobOutcome {
  /** Objects in the own store, which the job's status links to. */
  files?: { name: string; key: string }[];
  /** The dataset that the job added to. */
  dataset?: string;
  /** Anything else that the user should know, a sentence each. */
  notes?: string[];
  warnings?: Warning[];
}

/** A `Work` that can be submitted as a job. Each step is given the job's parameters afresh. */
export interface JobKind<Parameters = unknown, Part = unknown, Result = unknown> {
  parameters: z.ZodType<Parameters>;
  /** What it reads besides the data root, to be checked against the operator's allow-list. */
  sources(parameters: Parameters): string[];
  plan(parameters: Parameters, context: JobContext): Promise<Part[]>;
  runPart(parameters: Parameters, part: Part, context: JobContext): Promise<Result>;
  /** `results` are in the order of the parts. */
  finish(parameters: Parameters, results: Result[], context: JobContext): Promise<JobOutcome>;
  /** Runs once the job has failed for good, for a kind that also shows its state somewhere else. */
  fail?(parameters: Parameters, cause: string, context: Omit<JobContext, 'scratch'>): Promise<void>;
}

/** A kind's three steps, from the work that a command runs in process. `load` is called for each step. */
export function stepsOf<Parameters, Part, Result>(
  load: (parameters: Parameters, context: JobContext) => Promise<Work<Part, Result, JobOutcome>>,
): Pick<JobKind<Parameters, Part, Result>, 'plan' | 'runPart' | 'finish'> {
  return {
    plan: async (parameters, context) => (await load(parameters, context)).plan(context),
    runPart: async (parameters, part, context) => (await load(parameters, context)).runPart(part, context),
    finish: async (parameters, results, context) =>
      (await load(parameters, context)).finish(results, context),
  };
}
