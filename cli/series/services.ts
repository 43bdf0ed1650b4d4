import { existsSync } from 'node:fs';
import { Catalog } from '../../lib/catalog/catalog.ts';
import { Fault } from '../../lib/errors.ts';
import { openServices, type Services } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';

/** With no server to hand work to, a file in place that must be converted first is converted here and now. */
export async function commandServices(flags: { data?: string; cache?: string }): Promise<Services> {
  const settings = parseSettings(process.env, flags);
  if (!settings.data.startsWith('s3://') && !existsSync(settings.data)) {
    throw new Fault('not-found', `There is no folder ${settings.data}.`);
  }
  const plain = await openServices(settings);
  const queueIngest = async (key: string): Promise<void> => {
    await (await import('../../lib/ingest/uploads/on-object.ts')).onObjectWritten(plain, key);
  };
  return { ...plain, catalog: new Catalog(plain.stores, { templates: settings.templates, queueIngest }) };
}
