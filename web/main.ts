import { messageOf } from '../lib/errors.ts';
import { chartSvg } from '../lib/series/chart/svg.ts';
import { datasetPath, post } from './api.ts';
import { byId, copy, save, toast } from './dom.ts';
import { Explorer } from './explorer.ts';
import { acceptFiles } from './files.ts';
import { chartTitle } from './panel.ts';
import { typedPlace } from './places/drawn.ts';
import { labelledBy } from './places/list.ts';
import { seriesRequest } from './series-request.ts';
import { SNIPPETS } from './snippets.ts';
import { setPlaces, TEXT_FIELDS, type TextField, writeView } from './view.ts';

/** The fields that change the map. The others change only the series. */
const MAP_FIELDS: TextField[] = ['expression', 'units', 'start', 'end', 'colormap', 'range', 'basemap'];

const explorer = new Explorer();
const { view } = explorer;

for (const name of TEXT_FIELDS) {
  const field = byId<HTMLInputElement>(name);
  field.value = view[name];
  field.addEventListener('change', () => {
    view[name] = name === 'dataset' || name === 'variable' ? field.value : field.value.trim();
    if (name === 'variable') explorer.forget('expression', 'units', 'range');
    if (name === 'expression' || name === 'units') explorer.forget('range');
    if (name === 'dataset') explorer.open(view.dataset);
    else if (name === 'variable') explorer.showVariable();
    else if (MAP_FIELDS.includes(name)) explorer.showMap();
    else explorer.showSeries();
  });
}

byId('typed').addEventListener('submit', (event) => {
  event.preventDefault();
  const field = byId<HTMLInputElement>('coordinates');
  try {
    explorer.add([{ ...typedPlace(field.value, Boolean(explorer.variable?.extent)), charted: true }]);
    field.value = '';
  } catch (error) {
    toast(messageOf(error));
  }
});

byId('label').addEventListener('change', () => {
  setPlaces(view, labelledBy(view.places, byId<HTMLSelectElement>('label').value));
  explorer.showSeries();
});

function csvRequest(): [url: string, body: object] {
  const url = new URL(datasetPath(view.dataset, '/series'), location.href).href;
  return [url, { ...(explorer.variable && seriesRequest(view, explorer.variable)), format: 'csv' }];
}

byId('download').addEventListener('click', async () => {
  try {
    save(await (await post(...csvRequest())).blob(), `${view.dataset}_${view.variable}.csv`);
  } catch (error) {
    toast(messageOf(error));
  }
});

byId('save-chart').addEventListener('click', () => {
  const { chartData } = explorer.results;
  if (!chartData) return;
  const notes = Array.from(byId('warnings').children, ({ textContent }) => textContent ?? '');
  const title = chartTitle(view, explorer.variable);
  const svg = chartSvg({ ...chartData, times: chartData.time, title, timeLabel: 'Time', notes });
  save(new Blob([svg], { type: 'image/svg+xml' }), `${view.dataset}_${view.variable}.svg`);
});

for (const button of document.querySelectorAll<HTMLElement>('[data-snippet]')) {
  button.addEventListener('click', () =>
    copy(SNIPPETS[button.dataset.snippet as string](...csvRequest()), 'the request'),
  );
}
byId('share').addEventListener('click', () => {
  const without = `. Its ${view.places.length} places are not in it, as their shapes are too long: send their file too`;
  const whole = writeView(view);
  copy(location.href, `a link to this view${whole ? '' : without}`);
});

// Fires for a link that is pasted over this one, and not for our own changes.
addEventListener('hashchange', () => location.reload());

acceptFiles({
  onPlaces: (places) => explorer.add(places, true),
  onUploaded: (dataset) => explorer.open(dataset, true),
});
explorer.showDataset();
