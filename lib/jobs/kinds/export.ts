import { type ExportSettings, exportRequestSchema } from '../../export/request.ts';
import { type JobKind, stepsOf } from '../kind.ts';

/** A part is a run of dates or periods. */
export const exportJob: JobKind<ExportSettings> = {
  parameters: exportRequestSchema,
  sources: () => [],
  ...stepsOf(async (settings: ExportSettings, { services, prefix }) => {
    const { exportWork } = await import('../../export/export.ts');
    const to = { store: services.stores.own, prefix: `${prefix}export/` };
    // The folder is the job's own, and a step that runs again finds its earlier files there.
    const work = exportWork(services, settings, to, { overwrite: true });
    return {
      ...work,
      async finish(results, step) {
        const { written, warnings } = await work.finish(results as Parameters<typeof work.finish>[0], step);
        return { files: written.map((name) => ({ name, key: to.prefix + name })), warnings };
      },
    };
  }),
};
