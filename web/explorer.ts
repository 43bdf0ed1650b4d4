import { messageOf } from '../lib/errors.ts';
import type { Preview } from '../lib/preview/preview.ts';
import type { DatasetDescription, VariableDescription } from '../lib/series/describe.ts';
import type { SeriesAnswer } from '../lib/series/output/answer.ts';
import { datasetPath, fetchDataset, fetchDatasets, fetchPreview, post } from './api.ts';
import { Chart } from './chart.ts';
import { byId, setOptions, setStatus } from './dom.ts';
import { PlaceMap } from './map.ts';
import { showChartTitle, showPlaces, showUploads, showVariable } from './panel.ts';
import { showLegend } from './preview-layer.ts';
import { hasMap, linesOf, seriesRequest } from './series-request.ts';
import { addPlaces, type Place, readView, writeView } from './view.ts';

const [BUSY_POLL_MS, IDLE_POLL_MS] = [1000, 15_000];
/** An upload may take a moment to show in the dataset's description. */
const POLLS_AFTER_UPLOAD = 10;

/** Keeps the page in step with the view. Each `show` step ends with the next: dataset, variable, map, series. */
export class Explorer {
  readonly view = readView();
  variable: VariableDescription | undefined;
  readonly #map = new PlaceMap((place) => this.add([place]));
  readonly #chart = new Chart();
  #dataset: DatasetDescription | undefined;
  #poll: ReturnType<typeof setTimeout> | undefined;
  #seriesRequest = new AbortController();
  // Answers can overtake each other, so each checks that it is still the latest of its kind.
  #datasetTurn = 0;
  #previewTurn = 0;

  add(places: readonly Place[]): void {
    addPlaces(this.view, places);
    this.showSeries();
  }

  open(dataset: string, justUploaded = false): void {
    Object.assign(this.view, { dataset, variable: '', start: '', end: '' });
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
    const series = variables.filter((variable) => variable.time.steps > 1 && hasMap(variable));
    // One with no units is often the file's bookkeeping.
    const worthCharting = series.find(({ units }) => units) ?? series[0];
    this.variable =
      variables.find(({ name }) => name === this.view.variable) ?? worthCharting ?? variables[0];
    this.view.variable = this.variable?.name ?? this.view.variable;
    showVariable(this.view, this.#dataset, this.variable, () => this.showMap());
    this.showMap();
  }

  async showMap(): Promise<void> {
    const { view, variable } = this;
    const turn = ++this.#previewTurn;
    this.showSeries();
    let preview: Preview | undefined;
    let note = variable ? 'This variable has no map. Choose what to chart under Data.' : '';
    if (variable && hasMap(variable)) {
      byId('map-status').textContent = 'Loading the preview…';
      note = variable.extent ? '' : 'The file names no CRS, so the map is in its own coordinates.';
      preview = await fetchPreview(view.dataset, variable.name, view.select).catch((error) => {
        note = `No preview. ${messageOf(error)}`;
        return undefined;
      });
    }
    if (turn !== this.#previewTurn) return;
    byId('map-status').textContent = note;
    this.#map.show(preview, view.basemap);
    showLegend(preview, variable?.units);
  }

  async showSeries(): Promise<void> {
    const { view, variable } = this;
    this.#seriesRequest.abort();
    this.#seriesRequest = new AbortController();
    const { signal } = this.#seriesRequest;
    writeView(view);
    byId<HTMLSelectElement>('reducer').disabled = !view.period || variable?.time.kind !== 'dates';
    showChartTitle(view, variable);
    this.#map.showPlaces(view.places);
    showPlaces(view, new Set(), () => this.showSeries());
    if (!variable) return this.#showNothing(this.#whyNoVariable());
    if (hasMap(variable) && view.places.length === 0) {
      return this.#showNothing(
        'Click the map to chart a place, or draw a box or polygon. Add more to compare them.',
      );
    }
    byId('chart').ariaBusy = 'true';
    setStatus('Loading…');
    try {
      const answer: SeriesAnswer = await (
        await post(datasetPath(view.dataset, '/series'), seriesRequest(view, variable), signal)
      ).json();
      if (!signal.aborted) this.#showAnswer(answer);
    } catch (error) {
      if (!signal.aborted) this.#showNothing(messageOf(error), true);
    }
  }

  #showAnswer(answer: SeriesAnswer): void {
    const outside = new Set(answer.series.flatMap(({ label, outside }) => (outside ? label : [])));
    showPlaces(this.view, outside, () => this.showSeries());
    const lines = linesOf(answer);
    const empty = lines.filter(({ values }) => values.every((value) => value === null));
    if (empty.length === lines.length) {
      this.#showNothing('There are no values there. Choose a place in the coloured part of the map.');
      return;
    }
    const { time, calendar, series } = answer;
    this.#chart.draw({ time, calendar, units: series[0].units ?? '', lines });
    byId('chart').ariaBusy = 'false';
    byId('actions').hidden = false;
    const gaps = empty.length > 0 ? `No values at ${empty.map(({ label }) => label).join(', ')}. ` : '';
    setStatus(`${gaps}Drag across the chart to zoom.`);
  }

  #showNothing(why: string, isError = false): void {
    this.#chart.clear();
    byId('actions').hidden = true;
    setStatus(why, isError);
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
