import { encodeCog } from '../cube/maps/encode.ts';
import { Fault } from '../errors.ts';
import { transformOf } from '../export/cut-space.ts';
import type { Images } from '../export/images.ts';
import { timeLabel } from '../time/axis.ts';
import { readMap } from './map.ts';

/** The map as a COG of unpacked values, with NaN for missing. */
export async function mapAsCog(images: Images, signal?: AbortSignal): Promise<Uint8Array> {
  const { variable, cut, time, units, reduction } = images;
  const transform = transformOf(variable.gridSpec, cut);
  if (!transform) {
    throw new Fault(
      'bad-request',
      `A COG needs evenly spaced cells, which "${variable.name}" lacks, and resampling would change its values. Ask for format=png, or export it as NetCDF.`,
    );
  }
  const image = await readMap(images, signal);
  const label = timeLabel(time, time.values[0]);
  const calendar = time.kind === 'dates' ? time.calendar : undefined;
  const items = { variable: variable.name, time: label, calendar, reducer: reduction?.name };
  return encodeCog({
    grid: { kind: 'affine', width: cut.columns, height: cut.rows, transform, crs: variable.gridSpec.crs },
    dataType: variable.singlePrecision ? 'float32' : 'float64',
    values: variable.singlePrecision ? new Float32Array(image) : image,
    labels: { units, items, describe: () => label },
  });
}
