import type { Position } from 'geojson';
import L from 'leaflet';
import { type feature, mesh } from 'topojson-client';

type Topology = Parameters<typeof feature>[0];
type Lines = L.LatLngTuple[][];

/** The atlas is drawn on a sphere. On a plane, a ring that crosses the antimeridian has to carry on past it. */
function unwrapped(ring: Position[], shift: number): L.LatLngTuple[] {
  let last = ring[0][0];
  return ring.map(([x, y]) => {
    last = x + 360 * Math.round((last - x) / 360);
    return [y, last + shift];
  });
}

async function load(): Promise<{ land: Lines; coasts: Lines; borders: Lines }> {
  const topology: Topology = await (await fetch('explorer/countries.json')).json();
  const { land, countries } = topology.objects as Record<string, Parameters<typeof mesh>[1] & object>;
  // Three copies, for data on 0…360° and views across the antimeridian.
  const copies = (lines: Position[][]): Lines =>
    [-360, 0, 360].flatMap((shift) => lines.map((line) => unwrapped(line, shift)));
  const coasts = copies(mesh(topology, land).coordinates).filter((line) =>
    line.some(([latitude]) => latitude > -89),
  );
  // Antarctica's coast goes once round the world, so it closes along the pole.
  const closed = coasts.map((ring): L.LatLngTuple[] => {
    const [first, last] = [ring[0][1], ring[ring.length - 1][1]];
    return Math.abs(first - last) > 180 ? [...ring, [-90, last], [-90, first]] : ring;
  });
  return { land: closed, coasts, borders: copies(mesh(topology, countries, (a, b) => a !== b).coordinates) };
}

let loading: ReturnType<typeof load> | undefined;

/** Land below the data, and its outlines above. */
export async function addCoastlines(map: L.Map, fillLand: boolean): Promise<void> {
  map.createPane('land').style.zIndex = '250';
  map.createPane('outlines').style.zIndex = '380';
  map.attributionControl.addAttribution('Natural Earth');
  loading ??= load();
  const { land, coasts, borders } = await loading;
  // The map may have been replaced in the meantime.
  if (!map.getPane('land')) return;
  const outline = { renderer: L.canvas({ pane: 'outlines' }), interactive: false, color: '#1c2a33' };
  const fill = {
    renderer: L.canvas({ pane: 'land' }),
    interactive: false,
    stroke: false,
    fillColor: '#fafaf7',
    fillOpacity: 1,
  };
  if (fillLand) L.polygon(land, fill).addTo(map);
  L.polyline(coasts, { ...outline, weight: 0.8, opacity: 0.7 }).addTo(map);
  L.polyline(borders, { ...outline, weight: 0.5, opacity: 0.35 }).addTo(map);
}
