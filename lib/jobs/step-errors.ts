import { type FaultCode, isFault } from '../errors.ts';

/** Step Functions tells errors apart by name: it retries an interrupted step, and never a refused one. */
export const REFUSED = 'JobRefused';
export const INTERRUPTED = 'JobInterrupted';

const TEMPORARY_FAULTS: FaultCode[] = ['conflict', 'not-ready', 'unavailable', 'timeout'];

/** What a step throws. Its message may be shown to the job's owner. */
export function stepError(error: unknown, id: string): Error {
  const { code, syscall } = Object(error) as NodeJS.ErrnoException;
  let message = `Something went wrong on the server. Its log has the cause, under job ${id}.`;
  if (isFault(error)) message = error.message;
  else if (code === 'ENOSPC') message = "The server's disk is full.";
  else if (syscall === 'mkdtemp')
    message = `The server cannot make a temporary folder (${code}). Check its TMPDIR.`;
  const name = isFault(error) && !TEMPORARY_FAULTS.includes(error.code) ? REFUSED : INTERRUPTED;
  return Object.assign(new Error(message, { cause: error }), { name });
}

/** What a Catch in Step Functions hands on. For an error that a Lambda threw, `Cause` is JSON. */
export interface CaughtError {
  Error?: string;
  Cause?: string;
}

export function caught(error: Error): CaughtError {
  return { Error: error.name, Cause: JSON.stringify({ errorMessage: error.message }) };
}

/** The cause for the job's owner. AWS's own texts can name roles and paths, so they are not passed on. */
export function causeOf({ Error: name = 'unknown', Cause: cause = '' }: CaughtError): string {
  if (name === REFUSED || name === INTERRUPTED) return JSON.parse(cause).errorMessage;
  if (name === 'ABORTED') return 'The job was stopped by the operator.';
  if (/Timed_?out|Timeout/i.test(name) || /timed out/i.test(cause))
    return 'The job ran out of time. Ask for less in one job, or use the command line, which has no limit.';
  if (/OutOfMemory/.test(name) || /signal: killed/.test(cause))
    return 'The job ran out of memory. Ask for less in one job, or have the operator raise workerMemory.';
  return `The job was interrupted (${name}). The server's log has the details.`;
}
