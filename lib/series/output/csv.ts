import { jsonNumbers } from '../../codec/number-text.ts';
import { type CellLists, listAt } from '../cells/cell-lists.ts';
import { pacer } from '../pace.ts';
import { ColumnFile } from './column-file.ts';
import { byteOrderMark, csvNumber, csvText } from './csv-text.ts';
import { numberPieces, PIECE_LENGTH } from './json.ts';
import { distinct, seriesName } from './names.ts';
import type { AnswerSource } from './source.ts';
import { timeColumnName, timeLabels } from './time-text.ts';

/** Neighbouring columns that print alike, and so in one go; or one column in which each field is a list. */
interface Stretch {
  singlePrecision: boolean;
  width: number;
  lists?: CellLists;
}

function fieldsOf(
  { singlePrecision, width, lists }: Stretch,
  row: Float64Array,
  at: number,
  step: number,
): string {
  if (lists) return `"${[...numberPieces(listAt(lists, step), singlePrecision)].join('')}"`;
  if (width === 1) return csvNumber(row[at], singlePrecision);
  // `replaceAll` would give a chain of small strings, many times as large.
  return jsonNumbers(row.subarray(at, at + width), singlePrecision)
    .slice(1, -1)
    .replace(/null/g, '');
}

/** A row for each time and a column for each series. A missing value is an empty field. */
export async function* csvPieces(source: AnswerSource): AsyncGenerator<string> {
  const { plan, batches, signal } = source;
  if (plan.dated) return yield* (await import('./dated-csv.ts')).pieces(source);
  const { times, timeBounds } = plan;
  const labels = timeLabels(times);
  const header = [timeColumnName(plan.parameters), ...(timeBounds ? ['start', 'end'] : [])];
  const stretches: Stretch[] = [];
  const table = new ColumnFile(labels.length);
  const pause = pacer(signal);
  try {
    for await (const batch of batches) {
      for (const series of batch) {
        const { values, steps, singlePrecision } = series;
        const name = seriesName(series) + (series.head.outside ? ' (outside)' : '');
        header.push(...(steps ? [name, `${name} steps`] : [name]));
        if (!(values instanceof Float64Array)) {
          stretches.push({ singlePrecision, width: 0, lists: values });
          continue;
        }
        const last = stretches.at(-1);
        if (!last || last.lists || last.singlePrecision !== singlePrecision)
          stretches.push({ singlePrecision, width: 0 });
        for (const column of steps ? [values, steps] : [values]) {
          stretches[stretches.length - 1].width++;
          await table.add(column);
        }
      }
    }
    const names = distinct(header);
    const named = times.axis.kind === 'names';
    let text = `${byteOrderMark(named ? [...names, ...labels] : names)}${names.map(csvText).join(',')}\n`;
    let step = 0;
    for await (const rows of table.rows()) {
      for (const row of rows) {
        text += named ? csvText(String(labels[step])) : labels[step];
        if (timeBounds) text += `,${timeBounds[step].join(',')}`;
        let at = 0;
        for (const stretch of stretches) {
          text += `,${fieldsOf(stretch, row, at, step)}`;
          at += stretch.width;
        }
        text += '\n';
        step++;
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
        await pause();
      }
    }
    yield text;
  } finally {
    await table.close();
  }
}
