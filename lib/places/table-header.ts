import type { Axis } from './coordinate-text.ts';

/** Lower-case words without accents: `DecimalLatitude (°N)` is decimal, latitude, n. */
export function wordsOf(cell: string): string[] {
  const spaced = cell
    .normalize('NFKD')
    .replace(/\p{M}|\p{Cf}/gu, '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

const DEGREES: Record<Axis, RegExp> = {
  longitude:
    /^(decimal)?(lon|long|lng|longitude?|longitudine|lange|laenge|langengrad|laengengrad|lengtegraad|долгота|经度|経度)$/,
  latitude: /^(decimal)?(lat|latitude?|latitudine|breite|breitengrad|breedtegraad|широта|纬度|緯度)$/,
};
const PLANAR: Record<Axis, RegExp> = {
  longitude: /^(x|xcoord|easting|east|rechtswert)$/,
  latitude: /^(y|ycoord|northing|north|hochwert)$/,
};
/** Words that say how a coordinate is written, or whose it is, and leave it the coordinate. */
const QUALIFIER =
  /^(decimal|dec|dd|dms|deg|degrees?|grad|wgs|wgs84|84|epsg|4326|coords?|coordinates?|point|pt|geo|gps|utm|m|in|[nsewo]|north|south|east|west|site|station|va)$/;

export interface Header {
  /** The columns that could be each coordinate, of those that fit best. More than one is ambiguous. */
  longitude: number[];
  latitude: number[];
  /** Whether they are named as degrees, and not as x and y. */
  degrees: boolean;
}

function columnsNamed(columns: string[][], name: RegExp, strictly: boolean): number[] {
  return columns.flatMap((words, column) => {
    const others = words.filter((word) => !name.test(word));
    const fits = strictly ? others.every((word) => QUALIFIER.test(word)) : others.length <= 2;
    return others.length < words.length && fits ? [column] : [];
  });
}

/** USGS gives each coordinate twice: as `dec_lat_va`, and as degrees, minutes and seconds run together. */
function preferringDecimal(found: number[], columns: string[][]): number[] {
  const decimal = found.filter((column) => columns[column][0] === 'dec');
  return decimal.length === 1 && found.every((column) => columns[column].includes('va')) ? decimal : found;
}

/** What a row means as a header, or nothing if it does not name both coordinates. */
export function headerFrom(cells: string[]): Header | undefined {
  const columns = cells.map(wordsOf);
  for (const [names, strictly] of [
    [DEGREES, true],
    [PLANAR, true],
    [DEGREES, false],
  ] as const) {
    const [longitude, latitude] = [names.longitude, names.latitude].map((name) =>
      preferringDecimal(columnsNamed(columns, name, strictly), columns),
    );
    if (!longitude.length || !latitude.length || longitude.some((c) => latitude.includes(c))) continue;
    return { longitude, latitude, degrees: names === DEGREES };
  }
  return undefined;
}

/** Whether a column counts degrees westwards or southwards, as `Longitude (°W)` does. */
export function countsBackwards(cell: string): boolean {
  const words = wordsOf(cell);
  return (
    words.some((word) => /^(w|west|s|south)$/.test(word)) &&
    !words.some((word) => /^(e|east|n|north)$/.test(word))
  );
}
