import type L from 'leaflet';
import { messageOf } from '../../lib/errors.ts';
import type { VariableDescription } from '../../lib/series/describe.ts';
import { colourAt, type Scale } from '../colours.ts';
import { byId, shortTime } from '../dom.ts';
import { hasMap } from '../main-variable.ts';
import type { TimeLabel } from '../time-labels.ts';
import type { Place, View } from '../view.ts';
import { type CellLayer, openCellLayer } from './cell-layer.ts';
import { showLegend, showReading } from './legend.ts';
import { PlaceMap } from './map.ts';
import { Timeline } from './timeline.ts';

/** A number for each place, at the map's time. */
export interface PlaceValues {
  values: readonly (number | null)[];
  /** Over all times, so that the colours of two times can be compared. */
  range: readonly number[];
  units?: string;
  title: string;
}

export interface MapPanelListeners {
  onDrawn(place: Place): void;
  /** The view's time has changed. */
  onTime(): void;
}

/** Long enough that crossing the map asks for nothing. */
const POINTER_REST_MS = 70;

/** The map with its legend and timeline. It colours either the cells, or many places by their values. */
export class MapPanel {
  readonly #view: View;
  readonly #map: PlaceMap;
  readonly timeline: Timeline;
  #cells: CellLayer | undefined;
  #placeValues: PlaceValues | undefined;
  #outlines: (index: number) => string | undefined = () => undefined;
  #time: TimeLabel = '';
  /** The layer and time that the picture on the map shows. */
  #pictured: [CellLayer | undefined, TimeLabel] = [undefined, ''];
  #loaded = Promise.resolve();
  #pointer: [point?: L.LatLng, place?: number] = [];
  #reading = new AbortController();
  #turn = 0;

  constructor(view: View, { onDrawn, onTime }: MapPanelListeners) {
    this.#view = view;
    this.#map = new PlaceMap({ onDrawn, onPointer: (...pointer) => this.#read(pointer) });
    this.timeline = new Timeline((time) => {
      [this.#time, view.time] = [time, String(time)];
      onTime();
      return this.#paint();
    });
    byId('colouring').addEventListener('change', () => this.#paint());
  }

  async showVariable(variable: VariableDescription | undefined): Promise<void> {
    const turn = ++this.#turn;
    let cells: CellLayer | undefined;
    let note = variable ? 'This variable has no map. Choose what to chart under Data.' : '';
    if (variable && hasMap(variable)) {
      byId('map-status').textContent = 'Loading the map…';
      note = variable.extent ? '' : 'The file names no CRS, so the map is in its own coordinates.';
      cells = await openCellLayer(this.#view, variable).catch((error) => {
        note = `No map. ${messageOf(error)}`;
        return undefined;
      });
    }
    if (turn !== this.#turn) return;
    byId('map-status').textContent = note;
    this.#cells = cells;
    const plain = variable && hasMap(variable) && !variable.extent;
    this.#map.frame(cells?.bounds, !plain, this.#view.basemap);
    this.timeline.offer(cells?.times, this.#view.time);
    if (!cells) this.#paint();
  }

  /** `outlines` gives the colour of a place's line in the chart. `values` is given where there are many places. */
  showPlaces(outlines: (index: number) => string | undefined, values?: PlaceValues): void {
    [this.#outlines, this.#placeValues] = [outlines, values];
    this.#paint();
  }

  zoomToPlaces(first: number): void {
    this.#map.zoomToPlaces(first);
  }

  get #filled(): PlaceValues | undefined {
    return byId<HTMLInputElement>('colour-places').checked ? this.#placeValues : undefined;
  }

  #paint(): Promise<void> {
    const [cells, filled] = [this.#cells, this.#filled];
    byId('colouring').hidden = !this.#placeValues;
    const scale: Scale | undefined =
      cells && (filled ? { ...filled, colours: cells.scale.colours } : cells.scale);
    showLegend(scale, filled?.title ?? [shortTime(this.#time), cells?.choice].filter(Boolean).join(', '));
    this.#map.showPlaces(this.#view.places, (index) => {
      if (!filled || !scale) return { colour: this.#outlines(index), filled: false };
      const value = filled.values[index] ?? null;
      return { colour: value === null ? undefined : colourAt(scale, value), filled: true };
    });
    const pictured = filled ? undefined : cells;
    if (pictured !== this.#pictured[0] || this.#time !== this.#pictured[1]) {
      this.#pictured = [pictured, this.#time];
      this.#loaded = this.#map.showCells(pictured?.at(this.#time));
      this.#read(this.#pointer);
    }
    return this.#loaded;
  }

  async #read(pointer: [point?: L.LatLng, place?: number]): Promise<void> {
    this.#pointer = pointer;
    this.#reading.abort();
    this.#reading = new AbortController();
    const { signal } = this.#reading;
    const [point, place] = pointer;
    const [cells, filled] = [this.#cells, this.#filled];
    showReading();
    if (!point || !cells) return;
    if (filled) {
      if (place !== undefined)
        showReading(filled.values[place], filled.units, this.#view.places[place]?.label);
      return;
    }
    await new Promise((resolve) => setTimeout(resolve, POINTER_REST_MS));
    const value = await cells.valueAt(point, this.#time, signal).catch(() => undefined);
    if (!signal.aborted) showReading(value, cells.scale.units);
  }
}
