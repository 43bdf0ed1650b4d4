import { csvText } from '../../series/output/csv-text.ts';
import type { DiscoveredBand, DiscoveredScene } from '../discover.ts';

export type CatalogRow = Omit<DiscoveredScene, 'bbox' | 'bands'> & {
  bbox?: DiscoveredScene['bbox'];
  bands: (Partial<Omit<DiscoveredBand, 'type'>> & { name: string; type?: string })[];
};

const COLUMNS = ['path', 'time', 'west', 'south', 'east', 'north', 'crs', 'bands'];

/** A row for each scene. Each placeholder has a column after the fixed ones: Landsat's `{path}` is `path_placeholder`. */
export function catalogCsv(scenes: readonly CatalogRow[]): string {
  const placeholders = Object.keys(scenes[0]?.values ?? {});
  const rows = scenes.map(({ path, time, bbox, bands, values }) => [
    csvText(path),
    time ?? '',
    ...(bbox?.map((edge) => Number(edge.toFixed(6))) ?? ['', '', '', '']),
    csvText([...new Set(bands.map(({ crs }) => crs))].join(' ')),
    csvText(bands.map(({ name }) => name).join(';')),
    ...placeholders.map((name) => csvText(values[name])),
  ]);
  const header = [
    ...COLUMNS,
    ...placeholders.map((name) => (COLUMNS.includes(name) ? `${name}_placeholder` : name)),
  ];
  return [header, ...rows].map((row) => `${row.join(',')}\n`).join('');
}
