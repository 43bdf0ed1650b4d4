import { Disagreement } from '../records/agreement.ts';
import { combined, pruned, withdrawn } from '../records/combine.ts';
import type { Origin, VariableRecord } from '../records/record.ts';
import { findReplacements, type Replacement } from './replacements.ts';

/** A dataset as a commit sees it. Records are replaced, never changed in place. */
export interface Draft {
  title?: string;
  variables: Map<string, VariableRecord>;
}

/** What one version of one file gives a dataset, with its segments already written. */
export interface Contribution {
  origin: Origin;
  title?: string;
  /** Several may share a name, where they hold different steps or layers. */
  variables: VariableRecord[];
  /** Only some of the file's variables were asked for, so what it gave to others stays. */
  partial?: boolean;
}

type Variables = Draft['variables'];

function withoutEarlier(variables: Variables, contributions: readonly Contribution[]): Variables {
  const rest: Variables = new Map();
  for (const [name, record] of variables) {
    const replacing = contributions.filter(
      ({ partial, variables }) => !partial || variables.some((variable) => variable.name === name),
    );
    const left = withdrawn(
      record,
      replacing.map(({ origin }) => origin),
    );
    if (left.runs.length > 0) rest.set(name, left);
  }
  return rest;
}

/**
 * Adds files to a draft, in place of whatever the same versions of them gave before. A file that
 * disagrees is left out whole, keeps what it gave before, and is returned with the reason.
 */
export function contributeEach<T extends Contribution>(
  draft: Draft,
  contributions: readonly T[],
): { refused: Map<T, Disagreement>; replacements: Replacement[] } {
  const refused = new Map<T, Disagreement>();
  // A refused file keeps its earlier steps, which other files may then disagree with. So repeat until none is refused.
  for (;;) {
    const accepted = contributions.filter((contribution) => !refused.has(contribution));
    const variables = withoutEarlier(draft.variables, accepted);
    const refusedBefore = refused.size;
    for (const contribution of accepted) {
      const joined: Variables = new Map();
      try {
        for (const record of contribution.variables)
          joined.set(record.name, combined(joined.get(record.name) ?? variables.get(record.name), record));
        for (const [name, record] of joined) variables.set(name, record);
      } catch (error) {
        if (!(error instanceof Disagreement)) throw error;
        refused.set(contribution, error);
      }
    }
    if (refused.size > refusedBefore) continue;
    for (const name of draft.variables.keys()) if (!variables.has(name)) draft.variables.delete(name);
    const changed = [...variables.values()].filter((record) => record !== draft.variables.get(record.name));
    for (const record of changed) {
      // A variable that release 1 began goes on being named its way, even once all its files are read again.
      const { firstFormat } = draft.variables.get(record.name) ?? {};
      draft.variables.set(record.name, { ...pruned(record), ...(firstFormat && { firstFormat }) });
    }
    for (const { title } of accepted) draft.title = title ?? draft.title;
    const origins = accepted.map(({ origin }) => origin);
    return { refused, replacements: findReplacements(changed, origins) };
  }
}
