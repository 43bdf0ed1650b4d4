import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import * as z from 'zod';
import { Fault } from '../../errors.ts';
import { FORMATS } from '../../series/output/formats.ts';
import { answerSource } from '../../series/output/source.ts';
import { outsideNotes } from '../../series/places/outside.ts';
import type { SeriesPlan } from '../../series/plan.ts';
import { variablesRead } from '../../series/question.ts';
import { readBatch } from '../../series/read/batch.ts';
import type { ReadBatch } from '../../series/read/series.ts';
import { seriesParametersSchema } from '../../series/request/parameters.ts';
import { planLongSeries } from '../../series/series.ts';
import type { JobContext, JobKind } from '../kind.ts';

const parametersSchema = seriesParametersSchema.extend({ dataset: z.string() });
type Parameters = z.infer<typeof parametersSchema>;

/** A run of the plan's batches, and the state of the data that it was planned on. */
interface Part {
  first: number;
  end: number;
  versions: string;
}

/** Numbers that one part decodes: about a minute's work. */
const PART_COST = 4e9;

function versionsOf(plan: SeriesPlan): string {
  return [...new Set(variablesRead(plan).map(({ version }) => version))].join(' ');
}

/** Every step plans afresh, which gives the same plan for as long as the data stays the same. */
async function planOf(
  { dataset, ...parameters }: Parameters,
  context: JobContext,
  versions?: string,
): Promise<SeriesPlan> {
  const plan = await planLongSeries(context.services, dataset, parameters, context.signal);
  if (versions === undefined || versions === versionsOf(plan)) return plan;
  throw new Fault('bad-request', `Dataset "${dataset}" changed while the job ran. Submit it again.`);
}

async function storedBatch(index: number, { services, prefix, signal }: JobContext): Promise<ReadBatch> {
  const read = await services.stores.own.read(`${prefix}batches/${index}`, { signal });
  if (!read) throw new Fault('damaged', 'A part of the answer has gone missing. Submit the job again.');
  return deserialize(read.bytes);
}

export const seriesJob: JobKind<Parameters, Part, string> = {
  parameters: parametersSchema,
  sources: () => [],

  async plan(parameters, context) {
    const plan = await planOf(parameters, context);
    const versions = versionsOf(plan);
    const parts: Part[] = [];
    let cost = Infinity;
    plan.batches.forEach((batch, index) => {
      cost += batch.cost;
      if (cost <= PART_COST) parts[parts.length - 1].end++;
      else {
        parts.push({ first: index, end: index + 1, versions });
        cost = batch.cost;
      }
    });
    return parts;
  },

  async runPart(parameters, { first, end, versions }, context) {
    const plan = await planOf(parameters, context, versions);
    for (let index = first; index < end; index++) {
      const batch = await readBatch(plan, plan.batches[index], context.signal);
      await context.services.stores.own.write(`${context.prefix}batches/${index}`, serialize(batch));
    }
    return versions;
  },

  async finish(parameters, [versions], context) {
    const plan = await planOf(parameters, context, versions);
    const format = FORMATS[parameters.format ?? 'json'];
    const name = `series.${format.extension}`;
    const [file, key] = [join(context.scratch, name), context.prefix + name];
    const source = answerSource(plan, context.signal, (index) => storedBatch(index, context));
    await writeFile(file, format.pieces(source));
    await context.services.stores.own.write(key, { file }, { contentType: format.type });
    const warnings = source.warnings();
    return {
      files: [{ name, key }],
      notes: outsideNotes(plan),
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  },
};
