import { Fault } from '../../errors.ts';
import { OWN_PREFIX, UPLOADS_PREFIX } from '../keys.ts';

/** Where files that are used in place lie, as keys of the data store. */
export interface Templates {
  data: string;
  /** Empty where there are no uncertainty files. */
  uncertainty: string;
  extensions: readonly string[];
}

export interface Names {
  datasetId: string;
  variableName: string;
}

const PLACEHOLDERS = ['{datasetId}', '{variableName}'];
const PLACEHOLDER = /\{(datasetId|variableName)\}/g;
const USABLE_NAME = /^[^/\\\p{Cc}]{1,255}$/u;
const UNSAFE_PART = /(^|\/)\.{0,2}(\/|$)|\\/;
const LONGEST_KEY_BYTES = 900;

export function checkTemplate(setting: string, template: string): void {
  if (!PLACEHOLDERS.every((placeholder) => template.includes(placeholder))) {
    const rule = 'must hold both {datasetId} and {variableName}, in a folder or file name';
    throw new Fault('bad-request', `${setting} ${rule}, but it is "${template}".`);
  }
}

/** What comes before the first placeholder. */
export function fixedPrefix(template: string): string {
  return template.slice(0, Math.max(0, template.search(PLACEHOLDER)));
}

/** What the keys of all a dataset's files begin with. */
export function datasetPrefixOf(template: string, datasetId: string): string {
  const [before] = template.split('{variableName}');
  return before.replaceAll('{datasetId}', () => datasetId);
}

/** The folder that no name can lead out of: empty, or ending in a slash. */
export function fixedFolder(template: string): string {
  const prefix = fixedPrefix(template);
  return prefix.slice(0, prefix.lastIndexOf('/') + 1);
}

/** Whether a key is ours or an upload, which only a template that says so outright can reach. */
export function isReserved(template: string, key: string): boolean {
  return (
    key.startsWith(OWN_PREFIX) || (key.startsWith(UPLOADS_PREFIX) && !template.startsWith(UPLOADS_PREFIX))
  );
}

/** The key for these names, without an extension. Nothing for names that would lead elsewhere. */
export function expand(template: string, names: Names): string | undefined {
  if (!template || !USABLE_NAME.test(names.datasetId) || !USABLE_NAME.test(names.variableName))
    return undefined;
  const key = template.replace(PLACEHOLDER, (_, name: keyof Names) => names[name]);
  const usable = !UNSAFE_PART.test(key) && Buffer.byteLength(key) <= LONGEST_KEY_BYTES;
  return usable && !isReserved(template, key) ? key : undefined;
}

/** Every pair of names that expands to `stem`, the one with the shortest variable name first. */
export function splits(template: string, stem: string): Names[] {
  // Literal text at even indices, the names of placeholders between.
  const parts = template.split(PLACEHOLDER);
  const found: Names[] = [];
  const match = (part: number, at: number, names: Partial<Names>): void => {
    if (part === parts.length) {
      if (at === stem.length && expand(template, names as Names) === stem) found.push(names as Names);
      return;
    }
    const known = part % 2 === 0 ? parts[part] : names[parts[part] as keyof Names];
    if (known !== undefined) {
      if (stem.startsWith(known, at)) match(part + 1, at + known.length, names);
      return;
    }
    const slash = stem.indexOf('/', at);
    const last = slash < 0 ? stem.length : slash;
    const first = part === parts.length - 2 ? Math.max(at + 1, stem.length - parts[part + 1].length) : at + 1;
    for (let end = first; end <= last; end++) {
      if (stem.startsWith(parts[part + 1], end))
        match(part + 1, end, { ...names, [parts[part]]: stem.slice(at, end) });
    }
  };
  if (template) match(0, 0, {});
  return found.sort((a, b) => a.variableName.length - b.variableName.length);
}
