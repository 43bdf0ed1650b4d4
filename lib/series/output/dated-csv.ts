import type { Point } from '../../grid/grid.ts';
import { listAt } from '../cells/cell-lists.ts';
import { pacer } from '../pace.ts';
import type { Series } from '../read/series.ts';
import { byteOrderMark, csvField, csvNumber, csvText } from './csv-text.ts';
import { numberPieces, PIECE_LENGTH } from './json.ts';
import { distinct, seriesName } from './names.ts';
import type { AnswerSource } from './source.ts';

function valueField({ values, singlePrecision }: Series): string {
  if (values instanceof Float64Array) return csvNumber(values[0], singlePrecision);
  return `"${[...numberPieces(listAt(values, 0), singlePrecision)].join('')}"`;
}

/** A row for each dated point: where and when it is, the step that answers it, and a column for each series. */
export async function* pieces({ plan, batches, signal }: AnswerSource): AsyncGenerator<string> {
  const { parameters, times, subjects } = plan;
  const timeField = times.axis.kind === 'dates' ? (label: unknown) => String(label ?? '') : csvField;
  const points = (parameters.points ?? []).map(({ longitude, latitude }): Point => [longitude, latitude]);
  const dimensions = [...new Set(parameters.points?.flatMap(({ select = {} }) => Object.keys(select)))];
  const asked = parameters.points?.map(({ label }) => label) ?? [];
  // Columns that describe the value come before all the values, so the last column is always a series.
  const [about, numbers] = [new Map<string, string[]>(), new Map<string, string[]>()];
  const put = (columns: Map<string, string[]>, name: string, row: number, field: string): void => {
    const column = columns.get(name) ?? [];
    column[row] = field;
    columns.set(name, column);
  };
  for await (const batch of batches) {
    for (const series of batch) {
      const { head, steps, point: { index, choices } = { index: 0, choices: '' } } = series;
      // Each variable has steps and cells of its own.
      const own = subjects.length > 1 ? `${head.variable} ` : '';
      put(about, 'time', index, timeField(head.time));
      for (const name of choices ? [] : dimensions)
        if (head.select?.[name] !== undefined) put(about, name, index, csvField(head.select[name]));
      put(about, `${own}step`, index, timeField(head.step));
      for (const [side, label] of head.timeBounds?.[0].entries() ?? [])
        put(about, own + (side === 0 ? 'start' : 'end'), index, timeField(label));
      if (head.distance !== undefined) put(about, `${own}distance`, index, String(head.distance));
      const name = seriesName(series, choices);
      if (steps) put(about, `${name} steps`, index, String(steps[0]));
      put(numbers, name, index, valueField(series));
    }
  }
  const place = parameters.crs === undefined ? ['longitude', 'latitude'] : ['x', 'y'];
  const header = distinct(['label', ...place, ...about.keys(), ...numbers.keys()]);
  const columns = [...about.values(), ...numbers.values()];
  let text = `${byteOrderMark([...header, ...asked])}${header.map(csvText).join(',')}\n`;
  const pause = pacer(signal);
  for (const [row, point] of points.entries()) {
    text += `${[csvField(asked[row] ?? row + 1), ...point, ...columns.map((column) => column[row] ?? '')].join(',')}\n`;
    if (text.length < PIECE_LENGTH) continue;
    yield text;
    text = '';
    await pause();
  }
  yield text;
}
