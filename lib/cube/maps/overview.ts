import type { MapRequest, MapWindow } from '../cube.ts';
import { readBricks, visitPieces } from '../pieces.ts';
import type { Format2Files } from '../run.ts';
import type { Selection } from '../selection.ts';
import { spansOf } from '../spans.ts';
import type { CubeFolder } from '../writer.ts';
import { mapLevel } from './layout.ts';
import { MapsReader } from './reader.ts';

/** `selection` is of one band. */
export function overviewFactors({ layout, maps }: Format2Files, { bands: [{ start }] }: Selection): number[] {
  const length = maps.find(({ band, bands }) => band <= start && start < band + bands)?.overviews ?? 0;
  return Array.from({ length }, (_, index) => mapLevel(layout, index + 1).factor);
}

/** The window from the coarsest overview that is fine enough, if there is one. `selection` is of one band. */
export async function readOverview(
  folder: CubeFolder,
  files: Format2Files,
  selection: Selection,
  { window, coarsest = 1, mask = 'file', signal }: MapRequest,
): Promise<MapWindow | undefined> {
  const [{ layout, maps }, { bands }] = [files, selection];
  const image = overviewFactors(files, selection).findLastIndex((factor) => factor <= coarsest) + 1;
  if (image === 0) return undefined;

  const reader = new MapsReader(folder, layout, maps, image);
  const { factor, width } = reader.level;
  const [row, column] = [Math.floor(window.row / factor), Math.floor(window.column / factor)];
  const rows = Math.ceil((window.row + window.rows) / factor) - row;
  const columns = Math.ceil((window.column + window.columns) / factor) - column;
  const spans = spansOf({ row, rows, column, columns }, width);
  const values = new Float64Array(rows * columns);
  await readBricks(reader, selection, { spans: [spans], bands, signal }, (brick) =>
    visitPieces(brick, { dataType: layout.dataType, width }, spans, mask, (piece) =>
      values.set(
        piece.values.subarray(0, piece.cells),
        piece.span * columns + piece.cell - spans[piece.span].start,
      ),
    ),
  );
  return { row, rows, column, columns, factor, values };
}
