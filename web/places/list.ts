import { byId, element, setOptions } from '../dom.ts';
import { hasManyPlaces, type Place, setPlaces, type View } from '../view.ts';

const LABEL_NAMES = [/^(name|label|title)$/i, /name|naam|nom|_nm$/i, /^(station|site|id)/i];

function attributesOf(places: readonly Place[]): string[] {
  return [...new Set(places.flatMap(({ attributes }) => Object.keys(attributes ?? {})))];
}

/** The attribute that best names places: one called a name, or else the first text that differs for each. */
export function likelyLabel(places: readonly Place[]): string | undefined {
  const names = attributesOf(places);
  const namesEach = (name: string): boolean => {
    const texts = places.map(({ attributes }) => attributes?.[name] ?? '');
    return new Set(texts).size === texts.length && texts.every((text) => Number.isNaN(Number(text)));
  };
  return (
    LABEL_NAMES.flatMap((pattern) => names.filter((name) => pattern.test(name)))[0] ?? names.find(namesEach)
  );
}

/** The places, with those that have the attribute labelled by it. */
export function labelledBy(places: readonly Place[], attribute: string | undefined): Place[] {
  return places.map((place, index) =>
    attribute === undefined || !Object.hasOwn(place.attributes ?? {}, attribute)
      ? place
      : { ...place, label: place.attributes?.[attribute] || `Place ${index + 1}` },
  );
}

function showLabelChoice({ places }: View): void {
  const names = attributesOf(places);
  const fromFile = places.filter(({ attributes }) => attributes);
  const inUse = (name: string): boolean =>
    fromFile.every(({ label, attributes }) => label.startsWith(attributes?.[name] || ''));
  const picked = byId<HTMLSelectElement>('label').value;
  const chosen = [picked, likelyLabel(fromFile) ?? '', ...names].find(
    (name) => names.includes(name) && inUse(name),
  );
  byId('label-field').hidden = names.length < 2;
  setOptions(
    byId('label'),
    names.map((name) => [name, name]),
    chosen ?? '',
  );
}

export interface PlaceList {
  colourOf(index: number): string | undefined;
  isOutside(label: string): boolean;
  onChange(): void;
}

export function showPlaceList(view: View, { colourOf, isOutside, onChange }: PlaceList): void {
  const remover = (text: string, keep: (index: number) => boolean): HTMLButtonElement => {
    const button = element('button', { type: 'button', ariaLabel: `Remove ${text}` }, '×');
    button.addEventListener('click', () => {
      setPlaces(
        view,
        view.places.filter((_, index) => keep(index)),
      );
      byId('coordinates').focus({ preventScroll: true });
      onChange();
    });
    return button;
  };
  const item = ({ label }: Place, index: number): HTMLElement => {
    const swatch = element('i');
    swatch.style.background = colourOf(index) ?? 'transparent';
    const note = isOutside(label) ? element('small', {}, 'Outside the data') : '';
    const remove = remover(label, (other) => other !== index);
    return element('li', {}, swatch, element('span', {}, label, note), remove);
  };
  const summary = element('span', {}, `${view.places.length.toLocaleString('en')} places, in the table`);
  const items = hasManyPlaces(view)
    ? [
        element(
          'li',
          {},
          summary,
          remover('all places', () => false),
        ),
      ]
    : view.places.map(item);
  byId('places').replaceChildren(...items);
  showLabelChoice(view);
}
