// What the pool and its threads say to each other.
import type { FaultCode } from '../../errors.ts';
import type { TaskResult } from '../cells/tasks.ts';
import type { Assignment } from './helpers.ts';

export type ToThread = { assignment: Assignment } | { stop: true };

export type FromThread =
  | { ready: true }
  /** Nothing where the thread does not see the same version of the variables. */
  | { result: TaskResult | undefined }
  /** With a code, the error is a `Fault`. */
  | { error: { message: string; stack?: string; code?: FaultCode } };
