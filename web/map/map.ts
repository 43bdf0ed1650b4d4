import type { Position } from 'geojson';
import L from 'leaflet';
import { byId, element } from '../dom.ts';
import type { Place } from '../view.ts';
import { addCoastlines } from './coastlines.ts';
import { Drawing } from './drawing.ts';

export interface MapListeners {
  onDrawn(place: Place): void;
  /** With the index of the place under the pointer, if any. Without a point, the pointer has left. */
  onPointer(point?: L.LatLng, place?: number): void;
}

/** A place's colour, and whether it fills the place or only outlines it. */
export interface PlaceLook {
  colour: string | undefined;
  filled: boolean;
}

/** Places are kept clear of the drawing tools, in pixels. */
const TOOLS_HEIGHT = 64;

function styleOf({ geometry }: Place, { colour, filled }: PlaceLook): L.PathOptions & { radius?: number } {
  const fill = { fillColor: colour ?? '#fff', fillOpacity: colour ? 0.95 : 0 };
  if (geometry.type.endsWith('Point'))
    return { ...fill, radius: filled ? 6 : 7, color: filled ? '#1c2a33' : '#fff', weight: filled ? 1 : 2.5 };
  if (geometry.type.endsWith('LineString')) return { color: colour ?? '#8a979e', weight: 3 };
  return filled
    ? { ...fill, color: '#1c2a33', weight: 0.6 }
    : {
        color: colour ?? '#1c2a33',
        weight: colour ? 2.5 : 0.8,
        fillColor: '#fff',
        fillOpacity: colour ? 0.2 : 0,
      };
}

/** The Leaflet map: a backdrop, one picture of the data, and the places. */
export class PlaceMap {
  readonly #listeners: MapListeners;
  readonly #drawing: Drawing;
  readonly #group = L.featureGroup();
  #places: { place: Place; layer?: L.GeoJSON }[] = [];
  #map: L.Map | undefined;
  #shown: L.Layer | undefined;
  #loading: L.Layer | undefined;
  #basemap = '';
  #bounds = '';

  constructor(listeners: MapListeners) {
    this.#listeners = listeners;
    this.#drawing = new Drawing(listeners.onDrawn);
    new ResizeObserver(() => this.#map?.invalidateSize()).observe(byId('map'));
    byId('map').ariaLabel = 'Map. Arrow keys move it, plus and minus zoom, and Enter takes its middle.';
    byId('map').addEventListener('keydown', ({ key, target }) => {
      if (key === 'Enter' && this.#map && target === byId('map')) this.#take(this.#map.getCenter());
    });
  }

  /** Readies the map for data within these bounds, and goes there unless it was made for them already. */
  frame(bounds: L.LatLngBounds | undefined, geographic: boolean, basemap: string): void {
    const crs = geographic ? L.CRS.EPSG3857 : L.CRS.Simple;
    if (this.#map?.options.crs !== crs || basemap !== this.#basemap) this.#create(crs, basemap);
    if (!bounds || bounds.toBBoxString() === this.#bounds) return;
    this.#bounds = bounds.toBBoxString();
    this.#fit(bounds);
  }

  /** Shows a picture once it has loaded. The last one stays until then, so that playing does not flicker. */
  showCells(layer: L.TileLayer | L.ImageOverlay | undefined): Promise<void> {
    this.#loading?.remove();
    this.#loading = layer;
    const reveal = (): void => {
      this.#shown?.remove();
      [this.#shown, this.#loading] = [layer?.setOpacity(0.9), undefined];
    };
    if (!layer || !this.#map) return Promise.resolve(reveal());
    return new Promise((resolve) => {
      const done = (): void => {
        if (this.#loading === layer) reveal();
        resolve();
      };
      layer.once('remove', () => resolve());
      layer.once('load', done).once('error', done);
      layer.setOpacity(0).addTo(this.#map as L.Map);
      // Where no tile is in view, nothing loads.
      if (layer instanceof L.TileLayer && !layer.isLoading()) done();
    });
  }

  showPlaces(places: readonly Place[], lookOf: (index: number) => PlaceLook): void {
    const same =
      places.length === this.#places.length && places.every((one, i) => one === this.#places[i].place);
    if (!same) {
      this.#group.clearLayers();
      this.#places = places.map((place, index) => ({ place, layer: this.#layerOf(place, index) }));
    }
    for (const [index, { place, layer }] of this.#places.entries())
      layer?.setStyle(styleOf(place, lookOf(index)));
  }

  /** Goes to the places from this index on. */
  zoomToPlaces(first: number): void {
    const bounds = L.featureGroup(this.#places.slice(first).flatMap(({ layer }) => layer ?? [])).getBounds();
    if (bounds.isValid())
      this.#fit(bounds, bounds.getSouthWest().equals(bounds.getNorthEast()), TOOLS_HEIGHT);
  }

  #fit(bounds: L.LatLngBounds, keepZoom = false, top = 12): void {
    const map = this.#map;
    if (!map) return;
    // Mercator stretches the poles so much that they would leave the rest too small.
    const global = map.options.crs !== L.CRS.Simple && bounds.getSouth() < -70 && bounds.getNorth() > 70;
    const seen = global ? L.latLngBounds([-56, bounds.getWest()], [72, bounds.getEast()]) : bounds;
    map.fitBounds(seen, {
      paddingTopLeft: [12, top],
      paddingBottomRight: [12, 12],
      animate: false,
      maxZoom: keepZoom ? map.getZoom() : undefined,
    });
  }

  #layerOf({ geometry, label }: Place, index: number): L.GeoJSON | undefined {
    try {
      const layer = L.geoJSON(geometry, { pointToLayer: (_, at) => L.circleMarker(at) });
      layer.on('mousemove', ({ originalEvent }) => Object.assign(originalEvent, { place: index }));
      // Leaflet takes a string as HTML.
      return layer.bindTooltip(element('span', {}, label), { sticky: true }).addTo(this.#group);
    } catch {
      // The API's answer says what is wrong with the shape.
      return undefined;
    }
  }

  #create(crs: L.CRS, basemap: string): void {
    this.#map?.remove();
    const plain = crs === L.CRS.Simple;
    const zooms = { minZoom: plain ? -20 : 0, maxZoom: 20, zoomSnap: 0.25 };
    const quiet = { zoomControl: false, doubleClickZoom: false, fadeAnimation: false };
    const map = L.map(byId('map'), { crs, ...zooms, ...quiet }).setView([25, 0], 1.5);
    [this.#map, this.#basemap, this.#bounds] = [map, basemap, ''];
    map.attributionControl.setPrefix('Leaflet');
    L.control.zoom({ position: 'topright' }).addTo(map);
    map.createPane('cells').style.zIndex = '350';
    // Leaflet throws on a placeholder that it does not know.
    const tiled = !plain && /^https?:\/\/([^{}]|\{([xyzsr]|-y)\})+$/.test(basemap);
    if (tiled) L.tileLayer(basemap, { maxZoom: 20 }).addTo(map);
    if (!plain) addCoastlines(map, !tiled).catch(() => undefined);
    this.#group.addTo(map);
    this.#drawing.attach(map, !plain);
    map.on('click', ({ latlng }) => this.#take(latlng));
    map.on('mousemove', ({ latlng, originalEvent }) => {
      this.#drawing.sketch([latlng.lng, latlng.lat]);
      this.#listeners.onPointer(latlng, (originalEvent as { place?: number }).place);
    });
    map.on('mouseout', () => this.#listeners.onPointer());
    // With the keyboard, the middle of the map is the pointer.
    map.on(
      'moveend',
      () => byId('map').matches(':focus-visible') && this.#listeners.onPointer(map.getCenter()),
    );
  }

  /** Keeps only the digits that a pixel can tell apart. */
  #take(at: L.LatLng): void {
    const map = this.#map as L.Map;
    const pixel = Math.abs(map.containerPointToLatLng([1, 0]).lng - map.containerPointToLatLng([0, 0]).lng);
    const digits = Math.min(12, Math.max(0, Math.ceil(-Math.log10(pixel))));
    this.#drawing.take([at.lng, at.lat].map((value) => Number(value.toFixed(digits))) as Position);
  }
}
