import { benchDiscover } from '../discover.ts';
import { type Row, within } from '../report.ts';

export async function* discover(): AsyncIterable<Row> {
  const { keys, listed } = await benchDiscover();
  yield within('Keys listed to discover one month, against the archive', listed, keys, 0.05, (count) =>
    count.toLocaleString('en'),
  );
}
