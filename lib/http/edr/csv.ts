import type { Coordinate } from '../../catalog/records/record.ts';
import { mapLimited } from '../../concurrency.ts';
import { byteOrderMark, csvNumber, csvText } from '../../series/output/csv-text.ts';
import { PIECE_LENGTH } from '../../series/output/json.ts';
import { timeLabels } from '../../series/output/time-text.ts';
import { pacer } from '../../series/pace.ts';
import { type Answering, type Extract, readExtract } from './extracts.ts';
import { CRS84 } from './vocabulary.ts';

function field(value: Coordinate | undefined): string {
  return typeof value === 'string' ? csvText(value) : String(value ?? '');
}

/** A row for each time, layer and cell, and a column for each variable. */
export async function* csvPieces(extracts: readonly Extract[], answering: Answering): AsyncGenerator<string> {
  const variables = [...new Set(extracts.flatMap((extract) => extract.variables))];
  const dimensions = variables.flatMap((variable) => variable.dimensions);
  const dimensionNames = [...new Set(dimensions.map(({ name }) => name))];
  const place = extracts[0].crs === CRS84 ? ['longitude', 'latitude'] : ['x', 'y'];
  const header = ['time', ...place, ...dimensionNames, ...variables.map(({ name }) => name)];
  const names = [...dimensions, ...variables.map(({ time }) => time)].filter(
    ({ values }) => typeof values[0] === 'string',
  );
  let text = `${byteOrderMark([...header, ...names.flatMap(({ values }) => values)])}${header.map(csvText).join(',')}\n`;
  const pause = pacer(answering.signal);
  for (const extract of extracts) {
    const { sites, layout, timeline, layers } = extract;
    const columns = await mapLimited(variables, 4, async (variable) =>
      extract.variables.includes(variable) ? readExtract(extract, variable, answering) : undefined,
    );
    const own = extract.variables[0].dimensions.map(({ name }) => name);
    const layerTexts = layers.map((layer) =>
      dimensionNames.map((name) => `,${field(layer[own.indexOf(name)])}`).join(''),
    );
    const slots = sites.cells.map((_, site) => layout.slotOf(site));
    const places = sites.centers.map(String);
    let slice = 0;
    for (const label of timeLabels(timeline)) {
      const time = timeline.axis.kind === 'names' ? field(label) : label;
      for (const layerText of layerTexts) {
        for (const [site, slot] of slots.entries()) {
          text += `${time},${places[site]}${layerText}`;
          columns.forEach((values, index) => {
            text += `,${csvNumber(values?.[slice * layout.size + slot] ?? Number.NaN, variables[index].singlePrecision)}`;
          });
          text += '\n';
          if (text.length < PIECE_LENGTH) continue;
          yield text;
          text = '';
          await pause();
        }
        slice++;
      }
    }
  }
  yield text;
}
