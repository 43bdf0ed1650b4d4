import { jsonNumbers } from '../../codec/number-text.ts';
import { parseMonths } from '../../time/periods.ts';
import { listAt } from '../cells/cell-lists.ts';
import { pacer } from '../pace.ts';
import type { SeriesPlan } from '../plan.ts';
import type { Series } from '../read/series.ts';
import type { AnswerSource } from './source.ts';
import { timeJson } from './time-text.ts';

/** Text is handed on in pieces of about this many characters. */
export const PIECE_LENGTH = 1024 * 1024;
const NUMBERS_AT_ONCE = 65_536;

/** A JSON array in pieces, since a list of cells can outgrow the longest string. */
export function* numberPieces(values: Float64Array, singlePrecision: boolean): Generator<string> {
  if (values.length <= NUMBERS_AT_ONCE) {
    yield jsonNumbers(values, singlePrecision);
    return;
  }
  for (let at = 0; at < values.length; at += NUMBERS_AT_ONCE) {
    yield (at === 0 ? '[' : ',') +
      jsonNumbers(values.subarray(at, at + NUMBERS_AT_ONCE), singlePrecision).slice(1, -1);
  }
  yield ']';
}

export function* seriesPieces({ head, values, steps, singlePrecision }: Series): Generator<string> {
  yield `${JSON.stringify(head).slice(0, -1)},"values":`;
  if (values instanceof Float64Array) yield* numberPieces(values, singlePrecision);
  else {
    for (let step = 0; step < values.ends.length; step++) {
      yield step === 0 ? '[' : ',';
      yield* numberPieces(listAt(values, step), singlePrecision);
    }
    yield ']';
  }
  yield steps ? `,"steps":${jsonNumbers(steps, false)}}` : '}';
}

/** The answer up to its first series. */
export function openingJson({
  dataset,
  parameters,
  reducers,
  subjects,
  times,
  timeBounds,
  dated,
}: SeriesPlan): string {
  const { period, yearStart, months, transform, reference, window } = parameters;
  // Normals have an axis of their own, which has no calendar.
  const axis = times.axis.kind === 'dates' ? times.axis : subjects[0].variables[0].time;
  const head = {
    dataset,
    calendar: axis.kind === 'dates' ? axis.calendar : null,
    timeUnits: times.axis.kind === 'numbers' ? times.axis.units : undefined,
    timeZone: times.zone?.name,
    period,
    yearStart,
    months: months === undefined ? undefined : parseMonths(months),
    reducer: reducers.join() || undefined,
    transform,
    reference,
    window,
  };
  const bounds = timeBounds ? `,"timeBounds":${JSON.stringify(timeBounds)}` : '';
  return `${JSON.stringify(head).slice(0, -1)},"time":${dated ? '[]' : timeJson(times)}${bounds},"series":[`;
}

export async function* jsonPieces({ plan, batches, warnings, signal }: AnswerSource): AsyncGenerator<string> {
  const pause = pacer(signal);
  let text = openingJson(plan);
  let separator = '';
  for await (const batch of batches) {
    for (const series of batch) {
      text += separator;
      separator = ',';
      for (const piece of seriesPieces(series)) {
        text += piece;
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
        await pause();
      }
    }
  }
  yield `${text}]${warnings().length > 0 ? `,"warnings":${JSON.stringify(warnings())}` : ''}}\n`;
}
