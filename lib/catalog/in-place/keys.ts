import { isSidecar } from '../../source/sidecars.ts';
import { fixedFolder, splits, type Templates } from './templates.ts';

/** What lies beside data files and is none: notes, overviews, hidden files and unfinished copies. */
const NOT_DATA =
  /(^|\/)\.[^/]*$|(~|\.(xml|ovr|idx|json|ya?ml|txt|md|csv|log|md5|sha\d+|lock|tmp|part|partial|crdownload))$/i;

export function isZarrKey(key: string): boolean {
  return key.endsWith('.zarr');
}

/** The key without the first listed extension that it has. */
export function stemOf({ extensions }: Templates, key: string): string {
  const extension = extensions.find((ending) => key.endsWith(ending));
  return extension ? key.slice(0, -extension.length) : key;
}

/** The keys that a stem may stand for, in order of precedence. */
export function candidateKeys({ extensions }: Templates, stem: string): string[] {
  return [
    ...(NOT_DATA.test(stem) || isSidecar(stem) ? [] : [stem]),
    ...extensions.map((extension) => stem + extension),
  ];
}

function isSourceKey(templates: Templates, key: string): boolean {
  const stems = [...new Set([stemOf(templates, key), key])].filter((stem) =>
    candidateKeys(templates, stem).includes(key),
  );
  return [templates.data, templates.uncertainty].some((template) =>
    stems.some((stem) => splits(template, stem).length > 0),
  );
}

/** The source that a written key belongs to: itself, or its `.zarr` folder (without a slash). */
export function inPlaceSourceKey(templates: Templates, key: string): string | undefined {
  for (let at = key.indexOf('.zarr/'); at >= 0; at = key.indexOf('.zarr/', at + 1)) {
    const folder = key.slice(0, at + '.zarr'.length);
    if (isSourceKey(templates, folder)) return folder;
  }
  return isSourceKey(templates, key) ? key : undefined;
}

/** The folders to watch and scan, none inside another. Each ends in a slash, or is empty for the whole root. */
export function inPlacePrefixes({ data, uncertainty }: Templates): string[] {
  const folders = [...new Set([data, uncertainty].filter(Boolean).map(fixedFolder))];
  return folders.filter((folder) => !folders.some((other) => other !== folder && folder.startsWith(other)));
}

/** Whether a file's variables are `Band1` to `BandN`, which are one variable's steps unless its name asks for one. */
export function areNumberedBands(variables: readonly string[], key: string): boolean {
  const names = new Set(variables);
  return (
    names.size > 1 &&
    variables.every((_, index) => names.has(`Band${index + 1}`)) &&
    !/Band\d+(\.\w+)?$/.test(key)
  );
}
