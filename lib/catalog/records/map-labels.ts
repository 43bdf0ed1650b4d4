import type { MapLabels } from '../../cube/maps/metadata.ts';
import { type TimeAxis, timeLabel } from '../../time/axis.ts';
import type { Coordinate, VariableRecord } from './record.ts';

/** What the stored maps of one layer say of themselves to other programs. */
export function mapLabels(
  {
    name,
    units,
    longName,
    standardName,
    dimensions,
  }: Pick<VariableRecord, 'name' | 'units' | 'longName' | 'standardName' | 'dimensions'>,
  time: TimeAxis,
  layer: readonly Coordinate[],
): MapLabels {
  const items = {
    ...Object.fromEntries(dimensions.map((dimension, index) => [dimension.name, layer[index]])),
    ...{ variable: name, long_name: longName, standard_name: standardName },
    calendar: time.kind === 'dates' ? time.calendar : undefined,
  };
  return { units, items, describe: (step) => timeLabel(time, time.values[step]) };
}
