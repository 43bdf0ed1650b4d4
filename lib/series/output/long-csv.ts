import { pacer } from '../pace.ts';
import { byteOrderMark, csvField, csvNumber, csvText } from './csv-text.ts';
import { PIECE_LENGTH } from './json.ts';
import { columnsOf, rowsOf } from './long-table.ts';
import type { AnswerSource } from './source.ts';

/** A row for each time and series, one series after another. A missing value is an empty field. */
export async function* pieces({ plan, batches, signal }: AnswerSource): AsyncGenerator<string> {
  const columns = columnsOf(plan);
  const header = [...columns.map(({ name }) => name), 'value'];
  const texts = plan.batches.flatMap(({ courses, targets }) => [
    ...courses.flatMap(({ variable, treatments }) => [
      variable.name,
      ...[...treatments.values()].map(({ units }) => units),
    ]),
    ...targets.flatMap(({ label, select = {} }) => [label, ...Object.values(select)]),
  ]);
  const stepNames = plan.times.axis.kind === 'names' ? plan.times.axis.values : [];
  let text = `${byteOrderMark([...header, ...texts, ...stepNames])}${header.map(csvText).join(',')}\n`;
  const pause = pacer(signal);
  for await (const batch of batches) {
    for (const series of batch) {
      const { values, times } = rowsOf(series);
      const fields = columns.map((column): ((time: number) => string) => {
        // A date is no formula, even where its year is negative.
        const asText = column.type === 'text' ? csvField : (field: unknown) => String(field ?? '');
        if ('atTimes' in column) {
          const all = column.atTimes(series);
          return (time) => asText(all[time]);
        }
        const field = asText(column.ofSeries(series));
        return () => field;
      });
      for (let row = 0; row < values.length; row++) {
        for (const field of fields) text += `${field(times?.[row] ?? row)},`;
        text += `${csvNumber(values[row], series.singlePrecision)}\n`;
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
        await pause();
      }
    }
  }
  yield text;
}
