import { measureColdStart } from '../cold-start.ts';
import { type Row, within } from '../report.ts';

export async function* start(): AsyncIterable<Row> {
  for (const { name, ms, ratio } of (await measureColdStart()).slice(1)) {
    yield within(`Cold start, ${name}, against a bare Node`, ms, ms / ratio, 5);
  }
}
