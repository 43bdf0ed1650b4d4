import type { DatasetDescription, VariableDescription } from '../lib/series/describe.ts';
import { isEnsemble } from './chart/lines.ts';
import { byId, element, setOptions, shortTime } from './dom.ts';
import { hasMap } from './main-variable.ts';
import { EVERY, type View } from './view.ts';

/** Longer lists are typed into, not picked from. */
const LONGEST_LIST = 500;

/** Shows a field for each other dimension, and settles the view's choice in each. */
function showDimensions(view: View, variable: VariableDescription | undefined, onChange: () => void): void {
  const asked = view.select;
  view.select = {};
  const fields = (variable?.dimensions ?? []).map(({ name, units, size, values }) => {
    const options = values.map((value): [string, string] => [String(value), String(value)]);
    const typed = size > LONGEST_LIST;
    if (size > 1)
      options.push([EVERY, isEnsemble(name) ? 'Every member, as a band' : 'Every one, a line each']);
    const known = typed || options.some(([value]) => value === asked[name]);
    const first =
      size > 1 && !typed && isEnsemble(name) && variable && hasMap(variable) ? EVERY : options[0][0];
    const wanted = asked[name] && known ? asked[name] : first;
    // A chart can show every value of one dimension only.
    const chosen = wanted === EVERY && Object.values(view.select).includes(EVERY) ? options[0][0] : wanted;
    view.select[name] = chosen;
    const field = typed ? element('input', { value: chosen, name }) : element('select', { name });
    if (field instanceof HTMLSelectElement) setOptions(field, options, chosen);
    field.addEventListener('change', () => {
      for (const other of byId('dimensions').querySelectorAll('select')) {
        if (other === field || other.value !== EVERY || field.value !== EVERY) continue;
        other.selectedIndex = 0;
        view.select[other.name] = other.value;
      }
      view.select[name] = field.value;
      onChange();
    });
    return element('label', {}, units ? `${name} (${units})` : name, field);
  });
  byId('dimensions').replaceChildren(...fields);
}

export function showVariable(
  view: View,
  dataset: DatasetDescription | undefined,
  variable: VariableDescription | undefined,
  onChange: () => void,
): void {
  byId('title').textContent = dataset?.title ?? '';
  const names = dataset?.variables.map(({ name, units }): [string, string] => [
    name,
    units ? `${name} (${units})` : name,
  ]);
  setOptions(byId('variable'), names ?? [], view.variable);
  showDimensions(view, variable, onChange);
  const { start = '', end = '', steps = 0, calendar } = variable?.time ?? {};
  const [first, last] = [start, end].map(shortTime);
  const range = steps > 1 ? `${steps.toLocaleString('en')} steps, ${first} to ${last}` : `One step: ${first}`;
  byId('facts').textContent = variable
    ? range + (calendar && calendar !== 'standard' ? ` (${calendar} calendar)` : '')
    : '';
  byId<HTMLInputElement>('start').placeholder = first;
  byId<HTMLInputElement>('end').placeholder = last;
  byId<HTMLInputElement>('units').placeholder = variable?.units ?? '';
}

/** Greys out the fields that the other choices leave without meaning. */
export function enableFields(view: View, variable: VariableDescription | undefined): void {
  const dated = variable?.time.kind === 'dates';
  const enabled = {
    period: dated,
    months: dated,
    timeZone: dated,
    transform: dated,
    reducer: dated && view.period,
    yearStart: dated && view.period === 'year',
    reference: dated && view.transform,
  };
  for (const [id, isEnabled] of Object.entries(enabled)) byId<HTMLInputElement>(id).disabled = !isEnabled;
}

const PERIOD_WORDS: Record<string, string> = {
  day: 'daily',
  dekad: 'ten-day',
  season: 'seasonal',
  all: 'overall',
};

export function chartTitle(view: View, variable: VariableDescription | undefined): string {
  const { expression, period, reducer, transform } = view;
  const name = expression || variable?.longName || variable?.name || 'Series';
  const treatments = [period && `${PERIOD_WORDS[period] ?? `${period}ly`} ${reducer}`, transform].filter(
    Boolean,
  );
  return treatments.length > 0 && variable?.time.kind === 'dates'
    ? `${name}: ${treatments.join(', ')}`
    : name;
}

/** Lists what is under way, has failed or needs a look, and tells whether anything is still under way. */
export function showUploads({
  uploads = [],
  unavailable = [],
  warnings = [],
}: Partial<DatasetDescription> = {}): boolean {
  const open = [...uploads.filter(({ state }) => state !== 'done'), ...unavailable];
  const items = open.slice(0, 30).map(({ name, state, cause }) => {
    const text = { failed: 'Failed.', waiting: 'Waiting…', ingesting: 'Ingesting…', done: '' }[state];
    return element('li', { className: state }, element('b', {}, name), `${text} ${cause ?? ''}`);
  });
  if (open.length > items.length) items.push(element('li', {}, `and ${open.length - items.length} more`));
  for (const { name, replaced = [] } of uploads.filter(({ replaced }) => replaced).slice(0, 5)) {
    const what = replaced.map(({ file, steps }) => `${steps} of the steps from ${file}`).join(', ');
    items.push(element('li', {}, element('b', {}, name), `Replaced ${what}.`));
  }
  items.push(...warnings.slice(0, 10).map(({ message }) => element('li', { className: 'warning' }, message)));
  const list = byId('uploads');
  // A screen reader announces every change, so an unchanged list is left alone.
  if (list.textContent !== items.map(({ textContent }) => textContent).join(''))
    list.replaceChildren(...items);
  return open.some(({ state }) => state !== 'failed');
}
