import type { DataType, StoredArray } from '../codec/numbers.ts';
import type { Location, Mesh } from '../grid/mesh/mesh.ts';
import type { GridDescription } from '../grid/spec.ts';
import type { Scaling } from './options.ts';

export type AttributeValue = string | number | string[] | number[];

/** A named n-dimensional array, whatever format holds it. */
export interface ArrayInfo {
  /** With its groups and a leading slash. */
  path: string;
  /** Absent for a type that we cannot read. A char array is `string`, without its last dimension. */
  dataType?: DataType | 'string';
  /** Why its values cannot be read, if they cannot. */
  unreadable?: string;
  /** What the format itself puts where nothing was written, and so means "missing" unless attributes say otherwise. */
  defaultFill?: number;
  /** How its scale and offset apply, where the format does not follow CF. */
  scaling?: Scaling;
  /** Its grid and the dimensions along it, where the format says so without coordinates, as HDF-EOS does. */
  place?: { grid: GridDescription; y: number; x: number };
  /** Its numbers are worked out from other arrays or from attributes, so they cannot be read where they lie. */
  isComputed?: boolean;
  /** Paths, like `path`. */
  dimensions: string[];
  shape: number[];
  chunks?: number[];
  attributes: Record<string, AttributeValue | undefined>;
  /** The types of the numeric attributes, where the format records them. */
  attributeTypes: Record<string, DataType | undefined>;
}

export interface Slab {
  offset: number[];
  count: number[];
}

export interface ElementDimension {
  /** Without its groups. */
  name: string;
  size: number;
}

export interface ModelMesh {
  name: string;
  /** The dimension along which data lies at each location. */
  dimensions: Map<Location, ElementDimension>;
  read(): Promise<Mesh>;
}

/** A NetCDF, HDF or Zarr file as plain arrays, before any convention is read into them. */
export interface ArrayFile {
  format: string;
  attributes: ArrayInfo['attributes'];
  /** The attributes of the groups that have any, by path. Only HDF5 gives them. */
  groups?: ReadonlyMap<string, ArrayInfo['attributes']>;
  arrays: ArrayInfo[];
  /** Meshes that the file describes in a model's own way, and not by UGRID. */
  meshes?: ModelMesh[];
  /** Stored numbers in C order, of the whole array by default. Several at once may cost no more than one. */
  read(requests: readonly { array: ArrayInfo; slab?: Slab }[]): Promise<StoredArray[]>;
  /** The whole of a `string` array, in C order. */
  readText(array: ArrayInfo): Promise<string[]>;
}

export function textAttribute(array: ArrayInfo, name: string): string | undefined {
  const value = array.attributes[name];
  return typeof value === 'string' ? value : undefined;
}

export function numberAttributes(array: ArrayInfo, name: string): number[] {
  return [array.attributes[name] ?? []].flat().map(Number);
}

export function lastPart(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** The path of the group that holds something: empty for the root. */
export function groupOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((a, b) => a * b, 1);
}
