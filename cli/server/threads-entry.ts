// A worker thread of `serve` or of `series`. It opens the same data as the main thread, and only reads it.
import { openQuestion, variablesRead } from '../../lib/series/question.ts';
import type { SeriesParameters } from '../../lib/series/request/parameters.ts';
import { serveAssignments } from '../../lib/series/threads/thread.ts';
import { openServices } from '../../lib/services.ts';
import type { Settings } from '../../lib/settings.ts';

await serveAssignments(async (settings: Settings) => {
  const { catalog } = await openServices(settings);
  return async ({ dataset, parameters }) =>
    variablesRead(await openQuestion(catalog, dataset, parameters as SeriesParameters));
});
