import type { Command } from 'commander';
import { printable, progressBar } from '../progress.ts';

const HELP = `
Answers stay the same, and the service can keep running. If you stop it, run it again to go on.
It needs room for the new files beside the old, which the service removes an hour later.
Without a service, run this again after an hour to remove them.

Example:
  rasterdrill upgrade --data ./climate`;

export function addUpgrade(program: Command): void {
  program
    .command('upgrade')
    .description('Rewrite data that an earlier release stored in the current format')
    .argument('[dataset]', 'its name; by default, everything that is stored')
    .option('--data <root>', 'a folder or s3://bucket[/prefix]')
    .option('--cache <root>', 'where converted data is, if not under --data')
    .option('--no-maps', 'store the series index alone, as "maps": false in dataset.json does')
    .addHelpText('after', HELP)
    .action(
      async (
        id: string | undefined,
        { maps, ...flags }: { data?: string; cache?: string; maps: boolean },
      ) => {
        const [{ upgrade }, { readOptions }, { openServices }, { parseSettings }] = await Promise.all([
          import('../../lib/catalog/upgrade/upgrade.ts'),
          import('../../lib/ingest/inputs/options-file.ts'),
          import('../../lib/services.ts'),
          import('../../lib/settings.ts'),
        ]);
        const { data, own } = (await openServices(parseSettings(process.env, flags))).stores;
        const bar = progressBar('Upgrading');
        const outcomes = upgrade(own, {
          id,
          hasMaps: async (name) => maps && (await readOptions(data, name)).options.maps !== false,
          onProgress: (_, done, total) => bar.update(done, total),
        });
        let [found, rewritten] = [0, 0];
        for await (const outcome of outcomes) {
          bar.end();
          found++;
          const name = printable(outcome.name);
          if ('fault' in outcome) {
            console.error(`${name} was not upgraded: ${printable(outcome.fault.message)}`);
            process.exitCode = 1;
          } else {
            rewritten += outcome.rewrittenRuns;
            console.log(
              outcome.rewrittenRuns > 0 ? `Upgraded ${name}.` : `${name} is in the current format.`,
            );
          }
        }
        if (found === 0) console.log('Nothing is stored there.');
        if (rewritten > 0)
          console.log(
            'The old files stay for an hour, for queries under way. The service then removes them, as does running this again.',
          );
      },
    );
}
