// ANUGA's SWW files: triangles, with values at their corners, and at their centres under names that end in `_c`.
import type { ArrayInfo } from '../arrays.ts';
import { unpackedValues } from '../cf/coordinates.ts';
import { type Attributes, numberIn, textIn } from '../conventions/attribute-grids.ts';
import type { Convention } from '../conventions/file-editor.ts';
import { readNodeTable } from '../ugrid/connectivity.ts';
import { crsOf, dimensionsFrom, hasArrays, nodesFrom } from './parts.ts';

/** `starttime` counts seconds from 1970 in a run of a real event. Below three years it is the model's own clock. */
const EARLIEST_REAL_START = 1e8;

/** A zone of -1 is none. Older files give no hemisphere, but only the false northing of the southern one. */
function utmOf(file: Attributes): string | undefined {
  const [zone, hemisphere] = [numberIn(file, 'zone'), textIn(file, 'hemisphere')];
  if (!(zone >= 1 && zone <= 60) || !/^(?:wgs ?84|gda ?94|)$/i.test(textIn(file, 'datum'))) return undefined;
  const isSouth = /^(?:north|south)/i.test(hemisphere)
    ? /^s/i.test(hemisphere)
    : numberIn(file, 'false_northing') !== 0;
  return `EPSG:${(isSouth ? 32_700 : 32_600) + zone}`;
}

export const anuga: Convention = {
  name: 'ANUGA',
  recognizes: (file) =>
    hasArrays(file, 'x', 'y', 'volumes') &&
    file.arrays.some(({ dimensions }) => dimensions.includes('/number_of_volumes')),
  restate(editor, options) {
    const { file, attributes } = editor;
    const [x, y, volumes] = ['/x', '/y', '/volumes'].map((path) => editor.find(path) as ArrayInfo);
    editor.remove(
      (array) => [x, y, volumes].includes(array) || /_range$|\.(?:extrema|m(?:in|ax)_\w+)$/.test(array.path),
    );
    const time = editor.find('/time');
    const start = numberIn(attributes, 'starttime');
    if (time) {
      const origin =
        start >= EARLIEST_REAL_START && start < 1e11 ? ` since ${new Date(start * 1000).toISOString()}` : '';
      time.attributes.units ??= `seconds${origin}`;
      // The name that CF's rules know for the dimension of time.
      for (const array of editor.arrays)
        array.dimensions = array.dimensions.map((path) => (path === '/number_of_timesteps' ? '/time' : path));
    }
    editor.meshes.push({
      name: 'mesh',
      dimensions: dimensionsFrom({ node: [x, 0], face: [volumes, 0] }),
      async read() {
        // Coordinates count from the lower left corner, to keep their digits in a float32.
        const [xs, ys] = await Promise.all(
          [x, y].map(async (array) => {
            const corner = numberIn(attributes, `${array.path.slice(1)}llcorner`) || 0;
            return (await unpackedValues(file, array)).map((value) => value + corner);
          }),
        );
        const faces = await readNodeTable(file, volumes, {
          location: 'face',
          nodeCount: xs.length,
          axis: 0,
          first: 0,
        });
        return {
          name: 'mesh',
          crs: await crsOf(utmOf(attributes), options),
          nodes: nodesFrom(xs, ys),
          faces,
        };
      },
    });
  },
};
