import type { SeriesAnswer } from '../lib/series/output/answer.ts';
import { Chart, type ChartData } from './chart/chart.ts';
import { type Line, type PlaceSeries, seriesByPlace } from './chart/lines.ts';
import { colourOf } from './colours.ts';
import { byId, element, setStatus, shortTime, shownUnits } from './dom.ts';
import type { MapPanel, PlaceValues } from './map/map-panel.ts';
import { showPlaceList } from './places/list.ts';
import { PlaceTable } from './places/table.ts';
import { lastUpTo } from './time-labels.ts';
import { EVERY, hasManyPlaces, keepPlaces, type View } from './view.ts';

const CHARTED_AT_FIRST = 5;

function hasValues({ values }: Pick<Line, 'values'>): boolean {
  return values.some((value) => value !== null);
}

/** From the 1st to the 99th percentile, so that a few extremes do not leave the rest in one colour. */
function rangeOf(series: Iterable<PlaceSeries>): number[] {
  const sorted = Float64Array.from(
    [...series].flatMap(({ lines }) => lines[0].values.filter((value) => value !== null)),
  ).sort();
  return [0.01, 0.99].map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
}

/** Shows an answer: as a chart, in the list or table of places, and as the places' colours on the map. */
export class Results {
  /** What the chart shows now. */
  chartData: ChartData | undefined;
  readonly #view: View;
  readonly #map: MapPanel;
  readonly #onPlacesChanged: () => void;
  readonly #chart: Chart;
  readonly #table: PlaceTable;
  #answer: SeriesAnswer | undefined;
  #byPlace = new Map<string, PlaceSeries>();
  #colours = new Map<string, string>();
  #range: number[] = [];

  constructor(view: View, map: MapPanel, onPlacesChanged: () => void) {
    [this.#view, this.#map, this.#onPlacesChanged] = [view, map, onPlacesChanged];
    this.#chart = new Chart((time) => this.#isInTime && map.timeline.moveTo(time));
    this.#table = new PlaceTable(() => {
      keepPlaces(view);
      this.#draw();
    });
  }

  /** Normals are of every year at once, so they are at no time on the map. */
  get #isInTime(): boolean {
    return this.#answer !== undefined && this.#answer.transform !== 'normals';
  }

  showNothing(why: string, isError = false): void {
    [this.#answer, this.chartData, this.#byPlace] = [undefined, undefined, new Map()];
    this.#chart.clear();
    byId('actions').hidden = true;
    byId('warnings').replaceChildren();
    setStatus(why, isError);
    this.showPlaces();
  }

  show(answer: SeriesAnswer): void {
    const view = this.#view;
    this.#answer = answer;
    this.#byPlace = seriesByPlace(
      answer,
      Object.keys(view.select).find((name) => view.select[name] === EVERY),
    );
    if (hasManyPlaces(view)) {
      this.#range = rangeOf(this.#byPlace.values());
      const filled = view.places.filter(({ label }) => this.#byPlace.get(label)?.lines.some(hasValues));
      if (!filled.some(({ charted }) => charted))
        for (const place of filled.slice(0, CHARTED_AT_FIRST)) place.charted = true;
    }
    const warnings = (answer.warnings ?? []).map(({ message }) => element('li', {}, message));
    byId('warnings').replaceChildren(...warnings);
    byId('actions').hidden = false;
    byId('chart').ariaBusy = 'false';
    this.#draw();
  }

  #draw(): void {
    const [view, answer] = [this.#view, this.#answer];
    if (!answer) return;
    const many = hasManyPlaces(view);
    const unticked = new Set(view.places.flatMap(({ label, charted }) => (many && !charted ? label : [])));
    let count = 0;
    this.#colours = new Map();
    const lines = [...this.#byPlace].flatMap(([label, series]) => {
      if (unticked.has(label)) return [];
      const coloured = series.lines.map((line) => ({ ...line, colour: colourOf(count++) }));
      this.#colours.set(label, coloured[0].colour);
      return series.outside ? [] : coloured;
    });
    const empty = lines.filter((line) => !hasValues(line)).map(({ label }) => label);
    if (empty.length < lines.length) {
      const { time, calendar, series } = answer;
      this.chartData = { time, calendar, units: series[0].units ?? '', lines };
      this.#chart.draw(this.chartData);
      const gaps = empty.length > 0 ? `No values at ${empty.join(', ')}. ` : '';
      setStatus(`${gaps}Click the chart to map that time, or drag across it to zoom.`);
    } else {
      this.chartData = undefined;
      this.#chart.clear();
      const anyValues = [...this.#byPlace.values()].some(({ lines }) => lines.some(hasValues));
      setStatus(
        anyValues
          ? 'Tick places in the table to chart them.'
          : 'There are no values there. Choose a place in the coloured part of the map.',
      );
    }
    byId('save-chart').hidden = !this.chartData;
    this.showPlaces();
  }

  #colourOf = (index: number): string | undefined => {
    const view = this.#view;
    return this.#colours.get(view.places[index].label) ?? (hasManyPlaces(view) ? undefined : colourOf(index));
  };

  #isOutside = (label: string): boolean => this.#byPlace.get(label)?.outside === true;

  showPlaces(): void {
    const list = { colourOf: this.#colourOf, isOutside: this.#isOutside, onChange: this.#onPlacesChanged };
    showPlaceList(this.#view, list);
    this.showTime();
  }

  /** Brings the chart's mark, the table and the places' colours to the map's time. */
  showTime(): void {
    const [view, answer] = [this.#view, this.#answer];
    const at = answer && this.#isInTime && view.time ? lastUpTo(answer, view.time) : -1;
    this.#chart.mark(at);
    if (!answer || !hasManyPlaces(view)) {
      this.#table.show([]);
      this.#map.showPlaces(this.#colourOf);
      return;
    }
    const column = Math.max(0, at);
    const { units } = answer.series[0];
    const when = shortTime(answer.time[column]);
    const values: PlaceValues = {
      values: view.places.map(({ label }) => this.#byPlace.get(label)?.lines[0].values[column] ?? null),
      range: this.#range,
      units,
      title: answer.period && answer.period !== 'all' ? `The ${answer.period} from ${when}` : when,
    };
    const rows = view.places.map((place, index) => ({
      place,
      colour: this.#colourOf(index),
      value: values.values[index],
      outside: this.#isOutside(place.label),
    }));
    this.#table.show(rows, [when, shownUnits(units ?? '')].filter(Boolean).join(', '));
    this.#map.showPlaces(this.#colourOf, values);
  }
}
