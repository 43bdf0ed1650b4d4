import { MOST_RUN_STEPS } from './series/layout.ts';

export const mostStepsPerRun = (_: unknown): number => MOST_RUN_STEPS;
