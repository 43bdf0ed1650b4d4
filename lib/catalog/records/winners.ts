import type { TimeValue } from '../../time/axis.ts';
import type { Coordinate, Origin, Run, VariableRecord } from './record.ts';
import { fromProgressions, fromRepeats } from './run-length.ts';

export function layerKey(layer: readonly Coordinate[]): string {
  return JSON.stringify(layer);
}

export function runsByLayer(runs: readonly Run[]): Map<string, Run[]> {
  const layers = new Map<string, Run[]>();
  for (const run of runs) {
    const key = layerKey(run.layer);
    if (!layers.get(key)?.push(run)) layers.set(key, [run]);
  }
  return layers;
}

function beats(a: Origin, b: Origin): boolean {
  if (a.modified !== b.modified) return a.modified > b.modified;
  return a.key !== b.key ? a.key > b.key : a.version > b.version;
}

export interface Winner {
  run: Run;
  band: number;
  origin: number;
}

/** For one layer's runs, the band that answers for each time. The order of arrival plays no part. */
export function winners(runs: readonly Run[], origins: VariableRecord['origins']): Map<TimeValue, Winner> {
  const best = new Map<TimeValue, Winner>();
  for (const run of runs) {
    const times = fromProgressions(run.times);
    fromRepeats(run.origins).forEach((origin, band) => {
      if (origin < 0) return;
      const rival = best.get(times[band]);
      if (!rival || beats(origins[origin], origins[rival.origin]))
        best.set(times[band], { run, band, origin });
    });
  }
  return best;
}
