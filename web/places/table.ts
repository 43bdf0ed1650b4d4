import { byId, element, shortNumber } from '../dom.ts';
import type { Place } from '../view.ts';

export interface PlaceRow {
  place: Place;
  /** Of its line, where the chart has one. */
  colour: string | undefined;
  value: number | null;
  outside: boolean;
}

/** A longer table slows the page while playing. The CSV has every place. */
const MOST_ROWS = 1000;

/** Many places with their values at the map's time, and a box to tick for each line of the chart. */
export class PlaceTable {
  readonly #onCharted: () => void;
  #rows: readonly PlaceRow[] = [];
  #order: 'label' | 'value' = 'value';

  constructor(onCharted: () => void) {
    this.#onCharted = onCharted;
    for (const order of ['label', 'value'] as const) {
      byId(`sort-${order}`).addEventListener('click', () => {
        this.#order = order;
        this.#draw();
      });
    }
  }

  show(rows: readonly PlaceRow[], heading = ''): void {
    byId('table').hidden = rows.length === 0;
    byId('sort-value').textContent = heading;
    this.#rows = rows;
    this.#draw();
  }

  #draw(): void {
    const byLabel = (a: PlaceRow, b: PlaceRow): number => a.place.label.localeCompare(b.place.label);
    const rank = ({ value }: PlaceRow): number => value ?? -Number.MAX_VALUE;
    const rows = this.#rows.toSorted(
      (a, b) => (this.#order === 'value' && rank(b) - rank(a)) || byLabel(a, b),
    );
    (byId('sort-label').parentElement as HTMLElement).ariaSort = this.#order === 'label' ? 'ascending' : null;
    (byId('sort-value').parentElement as HTMLElement).ariaSort =
      this.#order === 'value' ? 'descending' : null;
    const focused = byId('rows').querySelector<HTMLInputElement>(':focus')?.name;
    byId('rows').replaceChildren(...rows.slice(0, MOST_ROWS).map((row) => this.#rowOf(row)));
    const rest = rows.length - MOST_ROWS;
    byId('table-note').textContent = rest > 0 ? `The CSV has the other ${rest} too.` : '';
    for (const box of byId('rows').querySelectorAll('input')) if (box.name === focused) box.focus();
  }

  #rowOf({ place, colour, value, outside }: PlaceRow): HTMLElement {
    const box = element('input', {
      type: 'checkbox',
      name: place.label,
      checked: place.charted,
      disabled: outside,
    });
    box.style.accentColor = colour ?? '';
    box.addEventListener('change', () => {
      place.charted = box.checked;
      this.#onCharted();
    });
    const text = outside ? 'outside' : value === null ? '–' : shortNumber(value, 5);
    const label = element('th', { scope: 'row' }, element('label', {}, box, place.label));
    return element('tr', {}, label, element('td', {}, text));
  }
}
