// What the operator is told at the start about files that will not be served. Clients are never told these paths.
import { accessSync, constants, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { fewNames } from '../../lib/catalog/causes.ts';
import { inPlaceSourceKey } from '../../lib/catalog/in-place/keys.ts';
import { listInPlace } from '../../lib/catalog/in-place/listing.ts';
import { fixedFolder, fixedPrefix } from '../../lib/catalog/in-place/templates.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../../lib/catalog/keys.ts';
import type { Services } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import { FolderStore } from '../../lib/store/folder.ts';
import { isObject, type Listed, type Store } from '../../lib/store/store.ts';
import { hasDataName } from './loose/looks-like-data.ts';

const SETTING = 'TIMESERIES_DATA_PATH_TEMPLATE';

/** Whether a folder can be written, or made. Its mode counts even for root, who could override it. */
export function isWritable(folder: string): boolean {
  if (!existsSync(folder)) return isWritable(dirname(folder));
  try {
    accessSync(folder, constants.W_OK);
    return (statSync(folder).mode & 0o222) !== 0;
  } catch {
    return false;
  }
}

async function oneLevel(store: Store, prefix: string): Promise<Listed[]> {
  const all: Listed[] = [];
  for await (const listed of store.list(prefix, { shallow: true })) all.push(listed);
  return all;
}

async function countFitting(store: Store, { templates }: Services['settings']): Promise<number> {
  return (await listInPlace({ list: (prefix) => oneLevel(store, prefix) }, templates)).length;
}

/** Symbolic links on the way to the template's files that lead out of the root, or nowhere. */
function strayLinks(root: string, template: string): string[] {
  const inside = join(realpathSync(root), sep);
  const fixed = fixedPrefix(template);
  const walk = (folder: string): string[] =>
    readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      const key = folder + entry.name;
      const path = join(root, key);
      if (!(key.startsWith(fixed) || fixed.startsWith(`${key}/`)) || entry.name.startsWith('.')) return [];
      if (entry.isSymbolicLink()) {
        if (!existsSync(path)) return `${key} (to nothing)`;
        if (!join(realpathSync(path), sep).startsWith(inside)) return `${key} (to ${realpathSync(path)})`;
      }
      const goesDeeper = key.split('/').length < template.split('/').length && `${key}/` !== OWN_PREFIX;
      return goesDeeper && statSync(path).isDirectory() ? walk(`${key}/`) : [];
    });
  return walk('');
}

async function templateNotes({ settings, stores: { data } }: Services, given?: string): Promise<string[]> {
  const { data: template, extensions } = settings.templates;
  const folder = fixedFolder(template);
  const place = (key: string): string => `${data.root.replace(/\/$/, '')}/${key}`;
  const links = !data.remote && existsSync(data.root) ? strayLinks(data.root, template) : [];
  const found = await countFitting(data, settings);
  const beside = folder || given ? await oneLevel(data, folder) : [];
  // Someone who keeps no files at a template's keys need not hear of templates.
  if (given === undefined && found + links.length + beside.length === 0) return [];
  const notes = [
    `Looked for SKOPE files at ${place(template)}, also with ${extensions.join(' ')}: found ${found}.`,
  ];
  if (links.length > 0)
    notes.push(
      `These symbolic links lead outside ${data.root}, and are not followed: ${fewNames(links)}. ` +
        'Copy or mount the files there, or give a root that holds them.',
    );
  if (given !== undefined && isAbsolute(given) && place(template) !== given && found === 0) {
    const alone = parseSettings({ [SETTING]: given, TIMESERIES_DATA_FILE_EXTENSIONS: extensions.join(' ') });
    const there = await countFitting(new FolderStore(alone.data), alone);
    notes.push(
      `${SETTING} is absolute, but with --data or RASTERDRILL_DATA it is taken to lie under that root. ` +
        `At ${given} itself, found ${there}. To serve from there, give no root.`,
    );
  }
  if (found > 0 || links.length > 0) return notes;
  const names = beside.map((listed) => (isObject(listed) ? listed.key : listed.folder).slice(folder.length));
  if (names.length > 0)
    notes.push(`${place(folder)} holds ${fewNames(names)}, which do not fit that template.`);
  else if (!data.remote && existsSync(place(folder))) notes.push(`The folder ${place(folder)} is empty.`);
  else
    notes.push(`The folder ${place(folder)} does not exist. Check ${SETTING}, and that the data is mounted.`);
  return notes;
}

async function looseFileNotes({ settings, stores: { data } }: Services): Promise<string[]> {
  const keys = [...(await oneLevel(data, '')), ...(await oneLevel(data, UPLOADS_PREFIX))]
    .map((listed) => (isObject(listed) ? listed.key : listed.folder.slice(0, -1)))
    .filter((key) => hasDataName(key) && inPlaceSourceKey(settings.templates, key) === undefined);
  if (keys.length === 0) return [];
  const asTheyAre = data.remote ? '' : `, or serve them as they are with: rasterdrill serve ${data.root}`;
  return [`Not served: ${fewNames(keys)}. Move them to ${UPLOADS_PREFIX}NAME/ in the data root${asTheyAre}`];
}

/** `template` is the operator's own setting, if there is one. A root that cannot be listed is reported elsewhere. */
export async function startNotes(services: Services, template?: string): Promise<string[]> {
  const notes = await Promise.allSettled([templateNotes(services, template), looseFileNotes(services)]);
  return notes.flatMap((settled) => (settled.status === 'fulfilled' ? settled.value : []));
}
