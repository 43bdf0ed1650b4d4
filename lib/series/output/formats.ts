import { csvPieces } from './csv.ts';
import { CSV_TYPE } from './csv-text.ts';
import { jsonPieces } from './json.ts';

/** Each writer turns a plan and its series into pieces of text. */
export const FORMATS = {
  json: { type: 'application/json', pieces: jsonPieces },
  csv: { type: CSV_TYPE, pieces: csvPieces },
} as const;
