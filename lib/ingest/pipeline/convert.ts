import { randomUUID } from 'node:crypto';
import { cellAreasOf } from '../../catalog/records/cell-areas.ts';
import { mapLabels } from '../../catalog/records/map-labels.ts';
import type { Coordinate, Origin, VariableRecord } from '../../catalog/records/record.ts';
import { layersOf, recordOf } from '../../catalog/records/record-of.ts';
import { bytesPerValue } from '../../codec/numbers.ts';
import { cached } from '../../concurrency.ts';
import type { Block } from '../../cube/block.ts';
import { FillFinder } from '../../cube/suspected-fills.ts';
import { type CubeFolder, type WriteLimits, type WriteProgress, writeCube } from '../../cube/writer.ts';
import { Fault } from '../../errors.ts';
import type { GridDescription } from '../../grid/spec.ts';
import type { SourceVariable } from '../../source/source.ts';
import { type StepRange, timeLabel } from '../../time/axis.ts';

export interface ConvertOptions extends WriteLimits, WriteProgress {
  /** By default, all of them. */
  steps?: StepRange;
}

export function decodedBytes({ grid, time, dimensions, dataType }: SourceVariable): number {
  const layer = grid.spec.width * grid.spec.height * time.values.length * bytesPerValue(dataType);
  return dimensions.reduce((bytes, { values }) => bytes * values.length, layer);
}

/** Two bands under one label would hide each other. */
export function refuseRepeats({ name, time, dimensions }: SourceVariable): void {
  for (const axis of [{ name: 'time', values: time.values }, ...dimensions]) {
    const seen = new Set<Coordinate>();
    for (const value of axis.values) {
      if (seen.has(value) || (typeof value === 'number' && !Number.isFinite(value))) {
        const label = axis.values === time.values && seen.has(value) ? timeLabel(time, value) : value;
        throw new Fault(
          'bad-file',
          `The ${axis.name} axis of "${name}" has ${label} ${seen.has(value) ? 'twice' : 'in it'}.`,
        );
      }
      seen.add(value);
    }
  }
}

/** By folder too: what one ingest wrote and then discarded must not be named by the next. */
const gridFilesWritten = new WeakMap<CubeFolder, WeakMap<GridDescription, Map<string, Promise<string>>>>();

async function writeGridFiles(folder: CubeFolder, grid: GridDescription): Promise<Record<string, string>> {
  const grids = gridFilesWritten.get(folder) ?? new WeakMap();
  const written = grids.get(grid) ?? new Map<string, Promise<string>>();
  gridFilesWritten.set(folder, grids.set(grid, written));
  const keys: Record<string, string> = {};
  for (const [name, bytes] of Object.entries(grid.files ?? {})) {
    keys[name] = await cached(written, name, async () => {
      const key = `grids/${randomUUID()}.${name}`;
      await folder.store.write(folder.prefix + key, bytes);
      return key;
    });
  }
  return keys;
}

function areasOf({ spec, files = {} }: GridDescription): ReturnType<typeof cellAreasOf> {
  return cellAreasOf(spec, async (name, range) =>
    files[name].subarray(range?.offset, range && range.offset + range.length),
  );
}

/** Writes a variable's segments, and gives the record that a commit needs to make them visible. */
export async function convertVariable(
  folder: CubeFolder,
  variable: SourceVariable,
  origin: Origin,
  options: ConvertOptions = {},
): Promise<VariableRecord> {
  refuseRepeats(variable);
  const { dataType, grid, time } = variable;
  const steps = options.steps ?? { start: 0, end: time.values.length };
  const layers = layersOf(variable);
  const packingOf = variable.packingOf.bind(variable);
  const fills = new FillFinder();
  async function* inspectedBlocks(): AsyncIterable<Block> {
    for await (const block of variable.blocks(steps)) {
      fills.addBlock(block, dataType, packingOf);
      yield block;
    }
  }
  const input = {
    dataType,
    grid: grid.spec,
    layers: layers.length,
    steps,
    packingOf,
    labelsOf: (layer: number) => mapLabels(variable, time, layers[layer]),
    cellAreas: await areasOf(grid),
    blocks: inspectedBlocks(),
  };
  const written = await writeCube(folder, input, options);
  const suspectedFills = [
    ...new Set([...(variable.traits?.suspectedFills ?? []), ...fills.suspects(variable)]),
  ];
  const traits = { ...variable.traits, ...(suspectedFills.length > 0 && { suspectedFills }) };
  return recordOf(variable, origin, written, { gridFiles: await writeGridFiles(folder, grid), traits });
}
