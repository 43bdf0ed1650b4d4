import type { Position } from 'geojson';
import L from 'leaflet';
import { byId } from '../dom.ts';
import { boxPlace, pointPlace, polygonPlace } from '../places/drawn.ts';
import type { Place } from '../view.ts';

const HINTS: Record<string, string> = {
  box: 'Click two opposite corners.',
  polygon: 'Click each corner, then the first one again. Escape starts over.',
};
const NEAR_PIXELS = 10;

/** Turns clicks into a point, a box or a polygon. Clicks alone do it, so touch and the keyboard work too. */
export class Drawing {
  readonly #onDrawn: (place: Place) => void;
  readonly #outline = L.polygon([], {
    color: '#1c2a33',
    weight: 2,
    dashArray: '5 5',
    fillOpacity: 0.08,
    interactive: false,
  });
  #map: L.Map | undefined;
  #geographic = true;
  #tool = 'point';
  #corners: Position[] = [];

  constructor(onDrawn: (place: Place) => void) {
    this.#onDrawn = onDrawn;
    byId('tools').addEventListener('change', ({ target }) => {
      this.#tool = (target as HTMLInputElement).value;
      byId('map-status').textContent = HINTS[this.#tool] ?? '';
      this.#end();
    });
    byId('finish').addEventListener('click', () => this.#end(polygonPlace(this.#corners)));
    document.addEventListener('keydown', ({ key }) => key === 'Escape' && this.#end());
  }

  attach(map: L.Map, geographic: boolean): void {
    [this.#map, this.#geographic] = [map, geographic];
    this.#outline.addTo(map);
    this.#end();
  }

  take(at: Position): void {
    const corners = this.#corners;
    const repeats = [corners[0], corners.at(-1)].some((corner) => corner && this.#near(corner, at));
    if (this.#tool === 'point') this.#end(pointPlace(at, this.#geographic));
    else if (repeats) {
      if (corners.length >= 3) this.#end(polygonPlace(corners));
    } else if (this.#tool === 'box' && corners.length === 1) this.#end(boxPlace(corners[0], at));
    else {
      corners.push(at);
      byId('finish').hidden = corners.length < 3;
      this.sketch(at);
    }
  }

  /** Shows the shape as it would be with a next corner at `pointer`. */
  sketch(pointer: Position): void {
    const [first] = this.#corners;
    if (!first) return;
    const box = [first, [pointer[0], first[1]], pointer, [first[0], pointer[1]]];
    const corners = this.#tool === 'box' ? box : [...this.#corners, pointer];
    this.#outline.setLatLngs(corners.map(([x, y]) => L.latLng(y, x)));
  }

  #near(a: Position, b: Position): boolean {
    const [p, q] = [a, b].map(([x, y]) => (this.#map as L.Map).latLngToContainerPoint([y, x]));
    return p.distanceTo(q) < NEAR_PIXELS;
  }

  #end(place?: Place): void {
    this.#corners = [];
    this.#outline.setLatLngs([]);
    byId('finish').hidden = true;
    if (place) this.#onDrawn(place);
  }
}
