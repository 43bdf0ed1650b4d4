import type { FORMAT_NAMES } from '../request/parameters.ts';
import { csvPieces } from './csv.ts';
import { CSV_TYPE } from './csv-text.ts';
import { jsonPieces } from './json.ts';
import type { AnswerSource } from './source.ts';

type Pieces = AsyncGenerator<string | Uint8Array>;

export interface Format {
  type: string;
  extension: string;
  pieces(source: AnswerSource): Pieces;
}

/** A writer that few requests need is loaded when one does. */
function loaded(load: () => Promise<{ pieces: Format['pieces'] }>): Format['pieces'] {
  return async function* (source) {
    yield* (await load()).pieces(source);
  };
}

/** To add a format, write its writer in a file of this folder, add a row, and add its name to `FORMAT_NAMES`. */
export const FORMATS: Record<(typeof FORMAT_NAMES)[number], Format> = {
  json: { type: 'application/json', extension: 'json', pieces: jsonPieces },
  csv: { type: CSV_TYPE, extension: 'csv', pieces: csvPieces },
  long: { type: CSV_TYPE, extension: 'csv', pieces: loaded(() => import('./long-csv.ts')) },
  parquet: {
    type: 'application/vnd.apache.parquet',
    extension: 'parquet',
    pieces: loaded(() => import('./parquet.ts')),
  },
};
