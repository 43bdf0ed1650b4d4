// What the GDAL image runs on Lambda. Its one argument says which function it is.
import { serveInvocations } from '../lib/aws/runtime-api.ts';

await serveInvocations(process.env.AWS_LAMBDA_RUNTIME_API ?? '', async () => {
  const name = process.argv[2];
  if (name === 'ingest') return (await import('./ingest.ts')).handler;
  if (name === 'jobs') return (await import('./jobs.ts')).handler;
  throw new Error(`The image's command must be "ingest" or "jobs", not ${JSON.stringify(name)}.`);
});
