import type { PlacesAnswer } from '../lib/http/places/read.ts';
import { post, upload } from './api.ts';
import { byId, toast } from './dom.ts';
import { labelledBy, likelyLabel } from './places/list.ts';
import type { Place } from './view.ts';

interface FileListeners {
  onPlaces(places: Place[]): void;
  onUploaded(dataset: string): void;
}

const PLACE_FILE = /\.(geojson|json|wkt|shp|gpkg|km[lz]|csv|tsv|rdb|txt|xlsx|ods)$/i;
const SHAPEFILE_PART = /\.(shx|dbf|prj|cpg|qmd|sb[nx]|shp\.xml)$/i;
/** Lambda takes 6 MB in a request, and base64 adds a third. */
const LARGEST_PLACE_FILES = 4_400_000;
/** A zip lists its files at its end. */
const ZIP_DIRECTORY_BYTES = 65_536;

function stemOf({ name }: File): string {
  return name.replace(/(\.zarr|\.shp)?\.\w+$/i, '');
}

/** Files that are dropped together make one dataset, named after the first. */
function datasetNameOf(file: File): string {
  return (
    stemOf(file)
      .replace(/[^\p{L}\p{N}_-]+/gu, '-')
      .slice(0, 100) || 'upload'
  );
}

async function holdsPlaces(file: File): Promise<boolean> {
  if (/\.zip$/i.test(file.name))
    return /\.(shp|geojson|gpkg|kml)/i.test(await file.slice(-ZIP_DIRECTORY_BYTES).text());
  return file.name !== 'dataset.json' && PLACE_FILE.test(file.name);
}

function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^.*,/, ''));
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });
}

/** The service reads the file as the command line would, and keeps nothing of it. */
async function placesIn(file: File, parts: readonly File[]): Promise<Place[]> {
  const all = [file, ...parts];
  if (all.reduce((bytes, { size }) => bytes + size, 0) > LARGEST_PLACE_FILES)
    throw new Error(`${file.name} is over 4 MB. Simplify it, or use "rasterdrill series --shape".`);
  const files = await Promise.all(all.map(async (one) => ({ name: one.name, base64: await base64Of(one) })));
  const { features }: PlacesAnswer = await (await post('places', { files })).json();
  const places = features.map(({ geometry, properties }, index) => ({
    label: features.length > 1 ? `${stemOf(file)} ${index + 1}` : stemOf(file),
    geometry,
    attributes: properties,
  }));
  return labelledBy(places, likelyLabel(places));
}

async function take(files: File[], { onPlaces, onUploaded }: FileListeners): Promise<void> {
  const kinds = await Promise.all(files.map(holdsPlaces));
  const placeFiles = files.filter((_, index) => kinds[index]);
  const partsOf = (main: File): File[] =>
    files.filter((file) => SHAPEFILE_PART.test(file.name) && stemOf(file) === stemOf(main));
  const taken = new Set(placeFiles.flatMap((file) => [file, ...partsOf(file)]));
  const data = files.filter((file) => !taken.has(file));
  const named = data.find(({ name }) => name !== 'dataset.json') ?? data[0];
  const dataset = named ? datasetNameOf(named) : '';
  try {
    const stray = data.find(({ name }) => /\.(shx|dbf)$/i.test(name));
    if (stray)
      throw new Error(`${stray.name} is part of a shapefile. Drop it together with its .shp and .prj.`);
    for (const file of placeFiles) onPlaces(await placesIn(file, partsOf(file)));
    for (const file of data) {
      toast(`Uploading ${file.name}…`);
      await upload(dataset, file);
    }
    if (dataset) onUploaded(dataset);
  } catch (error) {
    const { message, status } = error as Error & { status?: number };
    const refused = dataset && (status === 401 || status === 403);
    toast(
      refused
        ? `This page may not upload here. Copy the file to uploads/${dataset}/ in the bucket or data folder.`
        : message,
    );
  }
}

export function acceptFiles(listeners: FileListeners): void {
  const picker = byId<HTMLInputElement>('files');
  picker.addEventListener('change', () => {
    take([...(picker.files ?? [])], listeners);
    picker.value = '';
  });
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('dropping', type === 'dragover');
      if (type === 'drop') take([...event.dataTransfer.files], listeners);
    });
  }
}
