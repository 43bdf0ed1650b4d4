// A map tile over HTTP, against rasterio warping it in process from the same stored COG.
import { glob } from 'node:fs/promises';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decode } from 'fast-png';
import { FolderStore } from '../../lib/store/folder.ts';
import { startPeers, type Timed } from '../contestants.ts';
import { modelledApi } from '../modelled-s3.ts';
import { anyBelow, pointIn } from '../places.ts';
import { atMost, faster, type Row } from '../report.ts';
import { type Bench, medianTime, takeTurns } from './queries.ts';

interface Tile {
  z: number;
  x: number;
  y: number;
  time: string;
}

/** The tile over a random cell, at a random step. */
function anyTile(z: number): Tile {
  const [longitude, latitude] = pointIn(anyBelow(512), anyBelow(512));
  const north = Math.asinh(Math.tan((latitude * Math.PI) / 180)) / Math.PI;
  const [x, y] = [(longitude + 180) / 360, (1 - north) / 2].map((share) => Math.floor(share * 2 ** z));
  return { z, x, y, time: new Date(Date.UTC(2000, 0, 1 + anyBelow(2000))).toISOString().replace('.000', '') };
}

/** rasterio places pixels to within an eighth of one, so those along a cell's edge may differ. */
function checkSamePictures(ours: Buffer[], theirs: Buffer[]): void {
  const [a, b] = [ours, theirs].map((pngs) =>
    pngs.flatMap((png) => [...new Uint32Array(decode(png).data.buffer)]),
  );
  const seen = (pixel: number): number => (pixel >>> 24 ? pixel : 0);
  const differing = a.filter((pixel, i) => seen(pixel) !== seen(b[i])).length;
  if (a.length !== b.length || differing > 0.1 * a.length)
    throw new Error(`The tiles differ in ${differing} of ${a.length} pixels.`);
}

export async function* tiles({ inputs, service }: Bench): AsyncIterable<Row> {
  await inputs.stored('plain');
  const paths: string[] = [];
  for await (const path of glob(`${inputs.storedFolder('plain')}/**/*.tif`)) paths.push(path);
  const { range, colours } = await (await fetch(`${service.url}/datasets/plain/tiles.json`)).json();
  const look = {
    paths,
    low: range[0],
    high: range[1],
    colours: colours.map((hex: string) => `${hex.slice(1)}ff`).join(''),
  };
  const routeOf = ({ z, x, y, time }: Tile): string => `tiles/${z}/${x}/${y}.png?time=${time}`;
  const peers = startPeers('tiles.py');
  try {
    for (const z of [4, 7]) {
      const pictures: Buffer[][] = [[], []];
      const ask = async (tile: Tile): Promise<Timed> => {
        const start = performance.now();
        const address = `${service.url}/datasets/plain/${routeOf(tile)}`;
        pictures[0].push(await new Promise((resolve) => get(address, (answer) => resolve(buffer(answer)))));
        return { ms: performance.now() - start, series: [] };
      };
      const askPeer = async (tile: Tile): Promise<Timed> => {
        const timed = await peers.ask('tile', { ...tile, ...look });
        pictures[1].push(Buffer.from(String(timed.series[0]), 'base64'));
        return timed;
      };
      const [ours, theirs] = await takeTurns(150, () => anyTile(z), [ask, askPeer]);
      checkSamePictures(pictures[0].slice(-8), pictures[1].slice(-8));
      yield faster(`A tile at zoom ${z}`, medianTime(ours), medianTime(theirs), 1);
    }
  } finally {
    peers.stop();
  }
  const askS3 = modelledApi(new FolderStore(inputs.root));
  const tile = anyTile(4);
  await askS3('plain', routeOf(tile));
  const { roundTrips } = await askS3('plain', routeOf({ ...tile, time: anyTile(4).time }));
  yield atMost('Round trips of a warm tile, on the S3 model', roundTrips, 1);
}
