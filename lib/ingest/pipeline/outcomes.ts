import { type Converted, joinParts } from './convert-source.ts';

export type Outcome<Input, Failure> = { input: Input } & ({ converted: Converted } | { failure: Failure });

/** The outcomes of a part's inputs, or of its pieces of one. `index` is the input's place among all. */
export type PartResult<Input, Failure> = (Outcome<Input, Failure> & { index: number })[];

export function convertedOf(outcome: Outcome<unknown, unknown>): Converted[] {
  return 'converted' in outcome ? [outcome.converted] : [];
}

/** One outcome for each input. An input that was split fails whole if any of its parts has. */
export function joinResults<Input, Failure>(
  results: PartResult<Input, Failure>,
  failureOf: (error: unknown, input: Input) => Failure,
): Outcome<Input, Failure>[] {
  const byInput: PartResult<Input, Failure>[] = [];
  for (const result of results) byInput[result.index] = [...(byInput[result.index] ?? []), result];
  return byInput.map((parts) => {
    const [{ input }] = parts;
    try {
      return (
        parts.find((part) => 'failure' in part) ?? { input, converted: joinParts(parts.flatMap(convertedOf)) }
      );
    } catch (error) {
      return { input, failure: failureOf(error, input) };
    }
  });
}
