import { messageOf } from '../lib/errors.ts';
import type { DatasetDescription, VariableDescription } from '../lib/series/describe.ts';
import type { SeriesAnswer } from '../lib/series/output/answer.ts';
import { datasetPath, fetchDataset, fetchDatasets, post } from './api.ts';
import { byId, setOptions, setStatus } from './dom.ts';
import { hasMap, mainVariable } from './main-variable.ts';
import { MapPanel } from './map/map-panel.ts';
import { chartTitle, enableFields, showUploads, showVariable } from './panel.ts';
import { Results } from './results.ts';
import { seriesRequest } from './series-request.ts';
import { type Place, readView, setPlaces, type TextField, writeView } from './view.ts';

const [BUSY_POLL_MS, IDLE_POLL_MS] = [1000, 15_000];
/** An upload may take a moment to show in the dataset's description. */
const POLLS_AFTER_UPLOAD = 10;
const LINK_DELAY_MS = 300;

/** Keeps the page in step with the view. Each `show` step ends with the next: dataset, variable, map, series. */
export class Explorer {
  readonly view = readView();
  variable: VariableDescription | undefined;
  readonly #map = new MapPanel(this.view, {
    onDrawn: (place) => this.add([{ ...place, charted: true }]),
    onTime: () => this.#showTime(),
  });
  readonly results = new Results(this.view, this.#map, () => this.showSeries());
  #linkTimer: ReturnType<typeof setTimeout> | undefined;
  #dataset: DatasetDescription | undefined;
  #poll: ReturnType<typeof setTimeout> | undefined;
  #seriesRequest = new AbortController();
  /** Answers can overtake each other, so each checks that it is still the latest. */
  #datasetTurn = 0;

  add(places: readonly Place[], zoom = false): void {
    const before = this.view.places;
    setPlaces(this.view, [...before, ...places]);
    this.showSeries();
    if (zoom) this.#map.zoomToPlaces(before.length);
  }

  /** Empties the fields that held for another variable or dataset. */
  forget(...fields: (TextField | 'time')[]): void {
    for (const name of fields) {
      this.view[name] = '';
      if (name !== 'time' && name !== 'variable') byId<HTMLInputElement>(name).value = '';
    }
  }

  open(dataset: string, justUploaded = false): void {
    this.view.dataset = dataset;
    this.forget('variable', 'expression', 'units', 'range', 'start', 'end', 'time', 'reference');
    this.#dataset = undefined;
    setStatus('Loading…');
    this.showDataset(justUploaded ? POLLS_AFTER_UPLOAD : 0);
  }

  /** Loads the list and the chosen dataset, and keeps looking for new uploads. */
  async showDataset(quickPolls = 0, withList = true): Promise<void> {
    const { view } = this;
    const turn = ++this.#datasetTurn;
    clearTimeout(this.#poll);
    let busy = quickPolls > 0;
    try {
      if (withList || !view.dataset) {
        const ids = (await fetchDatasets()).map(({ id }) => id);
        if (turn !== this.#datasetTurn) return;
        view.dataset ||= ids[0] ?? '';
        const options = [...new Set([...ids, view.dataset])].filter(Boolean);
        setOptions(
          byId('dataset'),
          options.map((id) => [id, id]),
          view.dataset,
        );
      }
      const dataset = view.dataset ? await fetchDataset(view.dataset) : undefined;
      if (turn !== this.#datasetTurn) return;
      busy = showUploads(dataset) || busy;
      const changed = JSON.stringify(dataset?.variables) !== JSON.stringify(this.#dataset?.variables);
      this.#dataset = dataset;
      if (changed || !dataset?.variables.length) this.showVariable();
    } catch (error) {
      if (turn !== this.#datasetTurn) return;
      if (!this.#dataset) this.showVariable();
      setStatus(busy ? 'Waiting for the upload to be seen…' : messageOf(error), !busy);
    }
    const again = (): void => {
      if (document.hidden) this.#poll = setTimeout(again, BUSY_POLL_MS);
      else this.showDataset(quickPolls - 1, false);
    };
    this.#poll = setTimeout(again, busy ? BUSY_POLL_MS : IDLE_POLL_MS);
  }

  showVariable(): void {
    const variables = this.#dataset?.variables ?? [];
    this.variable = variables.find(({ name }) => name === this.view.variable) ?? mainVariable(variables);
    this.view.variable = this.variable?.name ?? this.view.variable;
    showVariable(this.view, this.#dataset, this.variable, () => this.showMap());
    this.showMap();
  }

  showMap(): void {
    this.#map.showVariable(this.variable);
    this.showSeries();
  }

  async showSeries(): Promise<void> {
    const { view, variable, results } = this;
    this.#seriesRequest.abort();
    this.#seriesRequest = new AbortController();
    const { signal } = this.#seriesRequest;
    writeView(view);
    enableFields(view, variable);
    byId('chart-title').textContent = chartTitle(view, variable);
    if (!variable) return results.showNothing(this.#whyNoVariable());
    if (hasMap(variable) && view.places.length === 0) {
      return results.showNothing(
        view.placesLost > 0
          ? `This link leaves out its ${view.placesLost} places, whose shapes would make it too long. Drop their file here.`
          : 'Click the map to chart a place, draw a box or polygon, or drop a shapefile, GeoJSON or CSV.',
      );
    }
    results.showPlaces();
    byId('chart').ariaBusy = 'true';
    setStatus('Loading…');
    try {
      const answer: SeriesAnswer = await (
        await post(datasetPath(view.dataset, '/series'), seriesRequest(view, variable), signal)
      ).json();
      if (!signal.aborted) results.show(answer);
    } catch (error) {
      if (!signal.aborted) results.showNothing(messageOf(error), true);
    }
  }

  #showTime(): void {
    this.results.showTime();
    // Browsers limit how often a page may change its address, and a slider changes it many times a second.
    clearTimeout(this.#linkTimer);
    this.#linkTimer = setTimeout(() => this.view.placesLost === 0 && writeView(this.view), LINK_DELAY_MS);
  }

  #whyNoVariable(): string {
    if (!this.view.dataset)
      return 'There are no datasets yet. Drop a NetCDF, GRIB, HDF or GeoTIFF file here, or copy one to uploads/{name}/.';
    const files = [...(this.#dataset?.uploads ?? []), ...(this.#dataset?.unavailable ?? [])];
    const failure = files.every(({ state }) => state === 'failed') && files[0];
    return failure
      ? `${failure.name} could not be ingested. ${failure.cause}`
      : 'This dataset is still being ingested. It will show here when it is ready.';
  }
}
