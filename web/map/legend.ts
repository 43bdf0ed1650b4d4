import type { Scale } from '../colours.ts';
import { byId, element, shortNumber, shownUnits } from '../dom.ts';

export function showLegend(scale: Scale | undefined, title = ''): void {
  byId('legend').hidden = !scale;
  if (!scale) return;
  byId('legend-title').textContent = title;
  byId('legend-ramp').style.background = `linear-gradient(to right, ${scale.colours.join()})`;
  const [low, high] = scale.range.map((value) => shortNumber(value, 4));
  const labels = [low, shownUnits(scale.units ?? ''), high];
  byId('legend-labels').replaceChildren(...labels.map((label) => element('span', {}, label)));
}

/** Shows the value under the pointer. `null` is a missing one, and nothing clears it. */
export function showReading(value?: number | null, units = '', label = ''): void {
  const number =
    value === null ? 'No value' : value !== undefined && `${shortNumber(value, 5)} ${shownUnits(units)}`;
  byId('reading').textContent = number ? `${label && `${label}: `}${number}`.trim() : '';
}
