import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import * as z from 'zod';
import { resolveVariableName, type Variable } from '../../catalog/dataset.ts';
import { mapLimited } from '../../concurrency.ts';
import { Fault, isFault } from '../../errors.ts';
import { inverseOrder } from '../../grid/mesh/curve.ts';
import { TIMELESS } from '../../grid/mesh/mesh.ts';
import { Table } from '../../grid/mesh/table.ts';
import type { MeshSpec } from '../../grid/spec.ts';
import { uploadSiblings } from '../../ingest/uploads/list-uploads.ts';
import { noStepsFault } from '../../series/periods/steps.ts';
import type { Services } from '../../services.ts';
import { cfBuilder } from '../cf-builder.ts';
import { type Attributes, writeNetCdf } from '../netcdf.ts';
import { boxSchema, parseRequest } from '../request.ts';
import { type DataTarget, storageOf, writeData } from './data.ts';
import { meshesAmong, meshesOfFile, partOf, type StoredMesh } from './parts.ts';
import { stepsToWrite, timeBoundsOf } from './steps.ts';
import { addTopology, type Builder } from './topology.ts';

const requestSchema = z.strictObject({
  dataset: z.string().optional(),
  /** In place of a dataset, with `topologyOnly`: a local file that holds a mesh. */
  file: z.string().optional(),
  /** Writes the meshes and no data. */
  topologyOnly: z.boolean().optional(),
  /** By default, every variable that lies on a mesh. */
  variables: z.array(z.string()).optional(),
  bbox: boxSchema.optional(),
  /** GeoJSON or WKT. */
  geometry: z.unknown().optional(),
  crs: z.string().optional(),
  start: z.string().optional(),
  end: z.string().optional(),
});
export type MeshExportRequest = z.input<typeof requestSchema>;
type Settings = z.output<typeof requestSchema>;

type MeshVariable = Required<Pick<Variable, 'readGridFile'>> & Variable & { gridSpec: MeshSpec };

async function byMesh(services: Services, id: string, asked?: string[]): Promise<MeshVariable[][]> {
  const dataset = await services.catalog.dataset(id);
  const names = asked?.map((name) => resolveVariableName(dataset, name)) ?? dataset.variableNames;
  const meshes = new Map<string, MeshVariable[]>();
  for (const variable of await mapLimited(new Set(names), 8, (name) => dataset.variable(name))) {
    const spec = variable.gridSpec;
    if (spec.kind === 'mesh') {
      const key = JSON.stringify([spec.mesh, spec.crs, spec.digest]);
      meshes.set(key, [...(meshes.get(key) ?? []), variable as MeshVariable]);
    } else if (asked)
      throw new Fault(
        'bad-request',
        `"${variable.name}" does not lie on a mesh. Use "rasterdrill export" for grids.`,
      );
  }
  if (meshes.size === 0)
    throw new Fault('bad-request', `Dataset "${id}" has no mesh. Use "rasterdrill export" for grids.`);
  return [...meshes.values()];
}

/** The source's attributes, as they are true of a variable with these dimensions. */
function handedOn({ attributes = {} }: Variable, dimensions: string[]): Attributes {
  const numbers = (name: string): number[] | undefined => {
    const values = attributes[name]
      ?.toString()
      .split(/[\s,]+/)
      .map(Number);
    return values?.every(Number.isFinite) ? values : undefined;
  };
  return {
    ...attributes,
    [TIMELESS]: undefined,
    flag_values: numbers('flag_values'),
    flag_masks: numbers('flag_masks'),
    // The elements' dimension has a new name.
    cell_methods: attributes.cell_methods
      ?.toString()
      .replace(/\w*(node|edge|face)s?(?=:)/gi, dimensions[dimensions.length - 1]),
  };
}

/** The meshes to write without data. A dataset that has only a mesh so far keeps it in the file that it was given. */
async function meshesAlone(
  services: Services,
  { dataset: id, file, variables }: Settings,
  signal?: AbortSignal,
): Promise<StoredMesh[][]> {
  if (id === undefined) {
    const meshes = await meshesOfFile(file as string, signal);
    if (meshes.length === 0) throw new Fault('bad-request', `"${file}" holds no mesh.`);
    return meshes.map((mesh) => [mesh]);
  }
  try {
    return await byMesh(services, id, variables);
  } catch (error) {
    const kept = isFault(error, 'not-ready', 'not-found')
      ? await meshesAmong((scratch) => uploadSiblings(services, id, '', scratch), signal)
      : [];
    if (kept.length === 0) throw error;
    return kept.map((mesh) => [mesh]);
  }
}

function outsideFault({ bbox }: Settings): Fault {
  return new Fault('outside', `The ${bbox ? 'box' : 'shape'} holds no part of the mesh.`);
}

/** Writes under another name first, so that a failure leaves no half file. */
async function writeWhole(
  path: string,
  file: Builder,
  targets: readonly DataTarget[],
  signal?: AbortSignal,
): Promise<void> {
  const draft = `${path}.${randomUUID()}.part`;
  const schema = { ...file, attributes: { Conventions: 'CF-1.8 UGRID-1.0', source: 'rasterdrill' } };
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeNetCdf(draft, schema, async (write) => {
      for (const target of targets) await writeData(target, write, signal);
    });
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

/** Writes a dataset's meshes and their data as one UGRID NetCDF file. Gives the names of the variables in it, and of those with no step in the time range. */
export async function exportMesh(
  services: Services,
  request: MeshExportRequest,
  path: string,
  { signal }: { signal?: AbortSignal } = {},
): Promise<{ variables: string[]; leftOut: string[] }> {
  const settings = parseRequest(requestSchema, request);
  if (settings.bbox && settings.geometry) throw new Fault('bad-request', 'Give a box or a shape, not both.');
  if (
    (settings.dataset === undefined) === (settings.file === undefined) ||
    (settings.file && !settings.topologyOnly)
  )
    throw new Fault('bad-request', 'Give a dataset; or, to write the topology alone, a dataset or a file.');
  const file = cfBuilder();
  if (settings.topologyOnly) {
    const parts = await mapLimited(await meshesAlone(services, settings, signal), 1, (mesh) =>
      partOf(mesh, settings, signal),
    );
    for (const part of parts) if (part) await addTopology(file, part.mesh, signal);
    if (!parts.some(Boolean)) throw outsideFault(settings);
    await writeWhole(path, file, [], signal);
    return { variables: [], leftOut: [] };
  }
  const axes = new Map<string, string>();
  const sharedAxis = (identity: unknown, add: () => string): string => {
    const key = JSON.stringify(identity);
    return axes.get(key) ?? (axes.set(key, add()).get(key) as string);
  };
  const meshes = await byMesh(services, settings.dataset as string, settings.variables);
  const names = new Map(meshes.flat().map((variable) => [variable, file.claim(variable.name)]));
  const targets: DataTarget[] = [];
  const stepless: Variable[] = [];
  for (const variables of meshes) {
    const part = await partOf(variables, settings, signal);
    if (!part) continue;
    const placing = await addTopology(file, part.mesh, signal);
    for (const variable of variables) {
      const { gridSpec: spec, time, dimensions } = variable;
      const place = placing[spec.location];
      if (!place) continue;
      const cellOf = inverseOrder(
        await new Table('elementOrder', spec.elementOrder, variable.readGridFile).column(),
      );
      const cells = part.sources[spec.location].map((element) => cellOf[element]);
      const steps = await stepsToWrite(variable, cells, settings, signal);
      if (steps && steps.start >= steps.end) {
        stepless.push(variable);
        continue;
      }
      const axis = steps && { ...time, values: time.values.slice(steps.start, steps.end) };
      const bounds = steps && timeBoundsOf(variable, steps);
      const along = [
        ...(axis ? [sharedAxis([axis, bounds], () => file.addTime(axis, bounds))] : []),
        ...dimensions.map((dimension) =>
          sharedAxis(dimension, () =>
            file.addAxis(dimension.name, dimension.values, { units: dimension.units }),
          ),
        ),
        place.dimension,
      ];
      const { type, attributes: packed } = storageOf(variable);
      const described = {
        units: variable.units,
        standard_name: variable.standardName,
        long_name: variable.longName,
      };
      const name = names.get(variable) as string;
      file.variables.push({
        name,
        type,
        dimensions: along,
        attributes: { ...handedOn(variable, along), ...described, ...place.attributes, ...packed },
      });
      targets.push({ variable, name, steps, cells });
    }
  }
  const changes = ({ variable, steps }: DataTarget): boolean =>
    steps !== undefined && !variable.attributes?.[TIMELESS];
  if (stepless.length > 0 && (settings.variables || !targets.some(changes)))
    throw noStepsFault(stepless[0].time, settings.start, settings.end);
  if (targets.length === 0) throw outsideFault(settings);
  // The file's first time is what dates such fields when it is ingested again.
  const dated = targets.find(({ variable }) => variable.time.kind === 'dates')?.variable.time;
  if (dated && !targets.some(({ steps }) => steps))
    file.addTime({ ...dated, values: dated.values.slice(0, 1) });

  await writeWhole(path, file, targets, signal);
  return { variables: targets.map(({ name }) => name), leftOut: stepless.map(({ name }) => name) };
}
