import { readSnapshot } from '../../catalog/commits/commit.ts';
import { withStaging } from '../../catalog/commits/staging.ts';
import { datasetPrefix } from '../../catalog/keys.ts';
import type { CubeFolder } from '../../cube/writer.ts';
import { Fault, isFault } from '../../errors.ts';
import { withoutSecrets } from '../../remote/allow-list.ts';
import type { Services } from '../../services.ts';
import { resolveInputs } from '../inputs/inputs.ts';
import { type OpenOptions, withInput } from '../inputs/open-input.ts';
import { withoutPaths } from '../uploads/batch.ts';
import { type Converted, checkSource, convertSource, joinParts, type Piece } from './convert-source.ts';
import { limitsOf } from './limits.ts';
import { planParts } from './plan-parts.ts';
import { publish, settle } from './publish.ts';

export interface ImportRequest extends Omit<OpenOptions, 'credentials' | 'allowed' | 'signal'> {
  sources: string[];
}

export interface ImportPart {
  address: string;
  pieces?: Piece[];
}

export type ImportResult = { address: string; name: string } & (
  | { converted: Converted }
  | { refusal: string }
);

/** Planning opens each source, one after another. More than this are each taken to fit one part. */
const MOST_SOURCES_PLANNED = 4;

function setting(
  services: Services,
  request: ImportRequest,
  signal?: AbortSignal,
): { folder: CubeFolder; open: OpenOptions } {
  return {
    folder: { store: services.stores.own, prefix: datasetPrefix(request.dataset) },
    open: {
      ...request,
      signal,
      allowed: services.settings.allowedSources,
      largestFile: limitsOf(services).largestFile,
    },
  };
}

function refusalOf(services: Services, error: unknown): string {
  if (!isFault(error) || ['unavailable', 'conflict', 'timeout'].includes(error.code)) throw error;
  return withoutPaths(services, error.message);
}

export async function planImport(
  services: Services,
  request: ImportRequest,
  signal?: AbortSignal,
): Promise<ImportPart[]> {
  const { open } = setting(services, request, signal);
  const inputs = await resolveInputs(request.sources, open);
  if (inputs.length > MOST_SOURCES_PLANNED) return inputs.map(({ address }) => ({ address }));
  const parts: ImportPart[] = [];
  for (const input of inputs) {
    const split = await withInput(
      services,
      input,
      async () => inputs,
      open,
      async (source) => planParts(source, limitsOf(services).partBytes),
    ).catch((error) => {
      // Its part meets the refusal again, and reports it.
      refusalOf(services, error);
      return [];
    });
    parts.push(
      ...(split.length > 1 ? split : [undefined]).map((pieces) => ({ address: input.address, pieces })),
    );
  }
  return parts;
}

export async function importPart(
  services: Services,
  request: ImportRequest,
  { address, pieces }: ImportPart,
  signal?: AbortSignal,
): Promise<ImportResult> {
  const { folder, open } = setting(services, request, signal);
  const [input] = await resolveInputs([address], open);
  const { variables: stored } = await readSnapshot(folder);
  const again = [...stored.values()].some(({ origins }) => origins.some(({ key }) => key === input.key));
  try {
    const others = () => resolveInputs(request.sources, open);
    const converted = await withInput(services, input, others, open, (source, origin) => {
      checkSource(source, stored, () => again);
      const chosen = pieces ?? planParts(source, limitsOf(services).partBytes).flat();
      return convertSource(folder, source, origin, { pieces: chosen, signal });
    });
    return { address, name: input.name, converted };
  } catch (error) {
    signal?.throwIfAborted();
    return { address, name: input.name, refusal: refusalOf(services, error) };
  }
}

/** Commits the sources that could be read, and gives a note on each that could not. Fails if none could. */
export async function finishImport(
  services: Services,
  request: ImportRequest,
  results: readonly ImportResult[],
  signal?: AbortSignal,
): Promise<string[]> {
  const { folder } = setting(services, request, signal);
  const sources = new Map<string, ImportResult[]>();
  for (const result of results)
    if (!sources.get(result.address)?.push(result)) sources.set(result.address, [result]);
  const notes: string[] = [];
  const files = [...sources].flatMap(([address, parts]) => {
    const name = /^[a-z0-9]+:\/\//i.test(address) ? withoutSecrets(address) : parts[0].name;
    const refused = parts.find((part) => 'refusal' in part);
    if (refused) notes.push(`${name}: ${refused.refusal}`);
    if (refused) return [];
    const whole = joinParts(parts.flatMap((part) => ('converted' in part ? part.converted : [])));
    return {
      ...whole,
      name,
      title: request.options?.title,
      partial: request.options?.variables !== undefined,
    };
  });
  const refused = await withStaging(folder, (staging) => publish(staging, files, { signal }));
  for (const [{ name }, { message }] of refused) notes.push(`${name}: ${message}`);
  if (notes.length === sources.size) throw new Fault('bad-file', notes.slice(0, 10).join('\n'));
  await settle(folder, signal);
  return notes;
}
