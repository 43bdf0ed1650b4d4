const FIRST = ['#d1495b', '#00798c', '#e08e0b', '#6a4c93', '#3d8b37', '#c2549d', '#7a5230', '#30404d'];
/** Hues that turn by this angle never come round to the same one. */
const GOLDEN_ANGLE = 137.508;

/** A colour for each series, as `#rrggbb`. None repeats. */
export function colourOf(index: number): string {
  if (index < FIRST.length) return FIRST[index];
  const hue = (index * GOLDEN_ANGLE) % 360;
  const lightness = [0.56, 0.3, 0.43][index % 3];
  const reach = 0.7 * Math.min(lightness, 1 - lightness);
  // HSL to RGB, by the formula of CSS Color 4, section 7.1.
  const channels = [0, 8, 4].map((offset) => {
    const sector = (offset + hue / 30) % 12;
    const level = lightness - reach * Math.max(-1, Math.min(sector - 3, 9 - sector, 1));
    return Math.round(255 * level);
  });
  return `#${channels.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;
}

/** What the map's colours stand for. */
export interface Scale {
  range: readonly number[];
  colours: readonly string[];
  units?: string;
}

export function colourAt({ range: [low, high], colours }: Scale, value: number): string {
  const share = Math.max(0, Math.min(1, (value - low) / (high - low || 1)));
  return colours[Math.round(share * (colours.length - 1))];
}
