import { jsonNumbers } from '../../codec/number-text.ts';
import { parseMonths } from '../../time/periods.ts';
import { listAt } from '../cells/cell-lists.ts';
import { pacer } from '../pace.ts';
import type { SeriesPlan } from '../plan.ts';
import type { Series } from '../read/series.ts';
import type { AnswerSource } from './source.ts';
import { longTimeItems, timeJson } from './time-text.ts';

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

/** The answer up to its first series, less its times, which belong between the two texts. */
function aroundTimes({
  dataset,
  parameters,
  reducers,
  subjects,
  times,
  timeBounds,
}: SeriesPlan): [string, string] {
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
  return [`${JSON.stringify(head).slice(0, -1)},"time":`, `${bounds},"series":[`];
}

/** The answer up to its first series. */
export function openingJson(plan: SeriesPlan): string {
  const [before, after] = aroundTimes(plan);
  return before + (plan.dated ? '[]' : timeJson(plan.times)) + after;
}

/** A long answer comes as bytes: joining and encoding megabytes of text would take longer than making it. */
export async function* jsonPieces({
  plan,
  batches,
  warnings,
  signal,
}: AnswerSource): AsyncGenerator<string | Uint8Array> {
  const pause = pacer(signal);
  const times = plan.dated ? undefined : longTimeItems(plan.times);
  if (times) yield* [`${aroundTimes(plan)[0]}[`, times];
  let text = times ? `]${aroundTimes(plan)[1]}` : openingJson(plan);
  let separator = '';
  for await (const batch of batches) {
    for (const series of batch) {
      text += separator;
      separator = ',';
      for (const piece of seriesPieces(series)) {
        text += piece;
        if (text.length < PIECE_LENGTH) continue;
        yield Buffer.from(text);
        text = '';
        await pause();
      }
    }
  }
  yield `${text}]${warnings().length > 0 ? `,"warnings":${JSON.stringify(warnings())}` : ''}}\n`;
}
