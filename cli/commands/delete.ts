import type { Command } from 'commander';

export function addDelete(program: Command): void {
  program
    .command('delete')
    .description('Delete an uploaded dataset. Files under uploads/ are kept')
    .argument('<dataset>', 'its name')
    .option('--data <root>', 'a folder or s3://bucket[/prefix]')
    .option('--cache <root>', 'where converted data is, if not under --data')
    .addHelpText('after', '\nExample:\n  rasterdrill delete era5 --data ./climate')
    .action(async (id: string, flags: { data?: string; cache?: string }) => {
      const [{ deleteDataset }, { openServices }, { parseSettings }] = await Promise.all([
        import('../../lib/catalog/commits/delete-dataset.ts'),
        import('../../lib/services.ts'),
        import('../../lib/settings.ts'),
      ]);
      const services = await openServices(parseSettings(process.env, flags));
      const { uploadsKept } = await deleteDataset(services, id, { freeNow: true });
      console.log(`Deleted ${id}.`);
      if (uploadsKept > 0)
        console.log(`The files in uploads/${id}/ were kept, and are ignored until they are written again.`);
    });
}
