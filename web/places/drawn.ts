import type { Position } from 'geojson';
import type { Place } from '../view.ts';

function degrees(value: number, positive: string, negative: string): string {
  return `${Number(Math.abs(value).toFixed(3))}°${value < 0 ? negative : positive}`;
}

export function pointPlace([x, y]: Position, geographic: boolean): Place {
  const label = geographic
    ? `${degrees(y, 'N', 'S')} ${degrees(x - 360 * Math.round(x / 360), 'E', 'W')}`
    : `${x} ${y}`;
  return { label, geometry: { type: 'Point', coordinates: [x, y] } };
}

export function polygonPlace(corners: readonly Position[], label = 'Polygon'): Place {
  return { label, geometry: { type: 'Polygon', coordinates: [[...corners, corners[0]]] } };
}

export function boxPlace([x1, y1]: Position, [x2, y2]: Position): Place {
  return polygonPlace(
    [
      [x1, y1],
      [x2, y1],
      [x2, y2],
      [x1, y2],
    ],
    'Box',
  );
}

export function typedPlace(text: string, geographic: boolean): Place {
  const numbers = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(Number);
  if (numbers.some(Number.isNaN) || ![2, 4].includes(numbers.length)) {
    throw new Error('Type a point as "10, 50", or a box as west, south, east, north: "5, 45, 15, 55".');
  }
  if (numbers.length === 2) return pointPlace(numbers, geographic);
  const [west, south, east, north] = numbers;
  return boxPlace([west, south], [geographic && east < west ? east + 360 : east, north]);
}
