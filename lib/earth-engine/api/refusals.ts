import * as z from 'zod';
import { Fault } from '../../errors.ts';
import type { Identity } from './sign-in.ts';

const errorSchema = z.object({ error: z.object({ message: z.string() }) });

function messageIn(body: Buffer): string | undefined {
  try {
    return errorSchema.parse(JSON.parse(body.toString())).error.message.slice(0, 600);
  } catch {
    return undefined;
  }
}

/** Earth Engine's refusal, with the way to fix it. */
export function refusal(status: number, body: Buffer, { project, account }: Identity): Fault {
  const message = messageIn(body) ?? `HTTP ${status}`;
  const explained = (code: Fault['code'], advice: string): Fault =>
    new Fault(code, `${advice} Earth Engine said: ${message}`);
  if (/not registered|not signed up/i.test(message))
    return explained(
      'forbidden',
      `The project ${project} is not registered for Earth Engine. Register it at https://code.earthengine.google.com/register?project=${project}, or choose another with --project.`,
    );
  if (/has not been used in project|it is disabled/i.test(message))
    return explained(
      'forbidden',
      `Enable the API with "gcloud services enable earthengine.googleapis.com --project ${project}".`,
    );
  if (status === 429 || /quota exceeded|too many tasks/i.test(message))
    return explained(
      'unavailable',
      `The Earth Engine quota of ${project} is used up. Wait and try again, ask for less, or raise it at https://console.cloud.google.com/iam-admin/quotas?project=${project}.`,
    );
  if (status === 404 || /asset .*(not found|does not exist)/i.test(message))
    return explained(
      'not-found',
      `Check the asset's id, with "rasterdrill ee catalog WORD", and that it is shared with ${account}.`,
    );
  if (/insufficient authentication scopes/i.test(message))
    return explained(
      'forbidden',
      'The sign-in does not cover this. For --via drive, sign in again with "rasterdrill ee login --drive".',
    );
  if (status === 403)
    return explained(
      'forbidden',
      `A role is missing. In the project ${project}, grant ${account} roles/serviceusage.serviceUsageConsumer and roles/earthengine.viewer (roles/earthengine.writer to export), at https://console.cloud.google.com/iam-admin/iam?project=${project}.`,
    );
  if (status === 401)
    return explained(
      'forbidden',
      `The sign-in of ${account} was not accepted. Sign in again, with "rasterdrill ee login".`,
    );
  if (/memory limit|timed out|request size|too large/i.test(message))
    return explained(
      'too-large',
      'The computation is too large. Use shorter periods, a coarser --scale, or --via gcs.',
    );
  return explained(
    status >= 500 ? 'unavailable' : 'bad-request',
    status >= 500 ? 'The service keeps failing. Try later.' : 'The request was refused.',
  );
}
