import type { Cause } from '../../lib/catalog/causes.ts';
import { isFault } from '../../lib/errors.ts';
import { type FileGroup, joinGroup, outlineOfFile } from '../../lib/ingest/grouping/file-group.ts';
import type { Input } from '../../lib/ingest/inputs/input.ts';
import { type OpenOptions, withInput } from '../../lib/ingest/inputs/open-input.ts';
import { checkSource } from '../../lib/ingest/pipeline/check-source.ts';
import { createServices } from '../../lib/services.ts';
import { parseSettings } from '../../lib/settings.ts';
import type { Source } from '../../lib/source/source.ts';
import { MemoryStore } from '../../lib/store/memory.ts';
import type { Warning } from '../../lib/warnings.ts';
import { progressBar } from '../progress.ts';
import { examine, type Findings } from './describe.ts';

/** What has been learnt of some files that belong together. */
export interface Gathered {
  format: string;
  inputs: Input[];
  /** The other files that hold their meshes. */
  meshes: Set<Input>;
  skipped: Map<string, Cause>;
  warnings: Warning[];
  findings: Map<string, Findings>;
}

/** Opens each input in turn, and sorts them into groups, files that hold only a mesh, and failures. */
export async function gather(
  inputs: readonly Input[],
  request: OpenOptions,
): Promise<{ groups: Map<FileGroup, Gathered>; meshesOnly: Input[]; failures: Cause[] }> {
  const store = new MemoryStore();
  const services = createServices(parseSettings({}), { data: store, own: store });
  const known: FileGroup[] = [];
  const groups = new Map<FileGroup, Gathered>();
  const meshesOnly: Input[] = [];
  const failures: Cause[] = [];
  // A reader that lacks a mesh fetches the other inputs until it has found it.
  let lastFetched: Input | undefined;
  const others = inputs.map((input) => ({
    ...input,
    fetch(path: string) {
      lastFetched = input;
      return input.fetch(path);
    },
  }));

  const add = async (input: Input, source: Source): Promise<void> => {
    checkSource(source, new Map(), () => false);
    if (source.meshOnly) return void meshesOnly.push(input);
    const outline = outlineOfFile(input.name, source);
    const earlier = groups.get(known.find((group) => group.accepts(outline)) as FileGroup);
    const empty = {
      inputs: [],
      meshes: new Set<Input>(),
      skipped: new Map(),
      warnings: [],
      findings: new Map(),
    };
    const own: Gathered = earlier ?? { format: source.format, ...empty };
    await examine(source, own.findings);
    groups.set(joinGroup(known, outline), own);
    own.inputs.push(input);
    if (lastFetched && source.variables.some(({ grid }) => grid.spec.kind === 'mesh'))
      own.meshes.add(lastFetched);
    for (const cause of source.skipped) own.skipped.set(cause.name, cause);
    own.warnings.push(...(source.warnings ?? []));
  };

  const bar = progressBar('Reading');
  for (const [done, input] of inputs.entries()) {
    bar.update(done, inputs.length);
    lastFetched = undefined;
    await withInput(
      services,
      input,
      async () => others,
      request,
      (source) => add(input, source),
    ).catch((error) => {
      if (!isFault(error)) throw error;
      failures.push({ name: input.name, reason: error.message });
    });
  }
  bar.end();
  return { groups, meshesOnly, failures };
}
