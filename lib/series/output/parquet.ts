import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { jsonNumbers } from '../../codec/number-text.ts';
import { pacer } from '../pace.ts';
import type { SeriesPlan } from '../plan.ts';
import { type Column, columnsOf, type Field, rowsOf } from './long-table.ts';
import type { AnswerSource } from './source.ts';

const GROUP_ROWS = 100_000;
/** The years that pandas' timestamps reach. All lie after the Gregorian calendar began. */
const [FIRST_TIMESTAMP, LAST_TIMESTAMP] = [Date.UTC(1678, 0), Date.UTC(2261, 0)];

const TYPES = {
  time: {
    element: { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' },
    cast: (field: Field) => new Date(field as string),
  },
  text: { element: { type: 'BYTE_ARRAY', converted_type: 'UTF8' }, cast: String },
  number: { element: { type: 'DOUBLE' }, cast: Number },
} as const;

/** A timestamp is Gregorian and has no offset, so other times stay as the text that CSV has. */
function hasTimestamps({ times: { axis, range, zone } }: SeriesPlan): boolean {
  if (axis.kind !== 'dates' || zone || !['standard', 'proleptic_gregorian'].includes(axis.calendar))
    return false;
  return (
    Number(axis.values[range.start]) >= FIRST_TIMESTAMP && Number(axis.values[range.end - 1]) < LAST_TIMESTAMP
  );
}

/** The table of `long`, a row group at a time. The warnings are in the file's metadata, as JSON. */
export async function* pieces({ plan, batches, warnings, signal }: AnswerSource): AsyncGenerator<Uint8Array> {
  const columns = columnsOf(plan);
  const typeOf = ({ type }: Pick<Column, 'type'>) =>
    TYPES[type === 'time' && !hasTimestamps(plan) ? 'text' : type];
  const all = [...columns, { name: 'value', type: 'number' as const }];
  const elements = all.map((column) => ({
    name: column.name,
    repetition_type: 'OPTIONAL' as const,
    ...typeOf(column).element,
  }));
  const bytes = new ByteWriter();
  const kvMetadata: { key: string; value: string }[] = [];
  const writer = new ParquetWriter({
    writer: bytes,
    schema: [{ name: 'root', num_children: all.length }, ...elements],
    kvMetadata,
  });
  let group: unknown[][] = all.map(() => []);
  const takeBytes = (): Uint8Array => {
    const written = new Uint8Array(bytes.buffer.slice(0, bytes.index));
    bytes.index = 0;
    return written;
  };
  const writeGroup = async (): Promise<Uint8Array> => {
    await writer.write({
      columnData: all.map(({ name }, index) => ({ name, data: group[index] })),
      rowGroupSize: GROUP_ROWS,
    });
    group = all.map(() => []);
    return takeBytes();
  };
  const pause = pacer(signal);
  for await (const batch of batches) {
    for (const series of batch) {
      const { values, times } = rowsOf(series);
      const sources = columns.map((column) =>
        'atTimes' in column ? column.atTimes(series) : column.ofSeries(series),
      );
      for (let from = 0, to = 0; from < values.length; from = to) {
        to = Math.min(values.length, from + GROUP_ROWS - group[0].length);
        sources.forEach((source, index) => {
          const { cast } = typeOf(columns[index]);
          for (let row = from; row < to; row++) {
            const field = source && typeof source === 'object' ? source[times?.[row] ?? row] : source;
            group[index].push(field === undefined || field === null ? null : cast(field));
          }
        });
        // Through text, so that a float32 has the digits that it has in the other formats.
        for (const value of JSON.parse(jsonNumbers(values.subarray(from, to), series.singlePrecision)))
          group[columns.length].push(value);
        if (group[0].length < GROUP_ROWS) continue;
        yield await writeGroup();
        await pause();
      }
    }
  }
  yield await writeGroup();
  // Also when there are none: the writer encodes an empty list of metadata in a way that Arrow refuses.
  kvMetadata.push({ key: 'warnings', value: JSON.stringify(warnings()) });
  await writer.finish();
  yield takeBytes();
}
