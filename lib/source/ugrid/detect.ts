import type { Location } from '../../grid/mesh/mesh.ts';
import { type ArrayFile, type ArrayInfo, type ElementDimension, lastPart, textAttribute } from '../arrays.ts';
import { arraysNamedBy } from '../cf/coordinates.ts';

const LOCATIONS: readonly Location[] = ['node', 'edge', 'face'];

const LOCATION_WORDS = new Map<string | undefined, Location>([
  ...LOCATIONS.map((location) => [location, location] as const),
  // As SCHISM has them.
  ['elem', 'face'],
  ['side', 'edge'],
]);

export function statedLocation(array: ArrayInfo): Location | undefined {
  return LOCATION_WORDS.get(textAttribute(array, 'location')?.trim().toLowerCase());
}

/** The topology variables of a file: marked as such, or having a topology's attributes, or named as a mesh. */
export function topologiesOf(file: ArrayFile): ArrayInfo[] {
  const named = new Set(file.arrays.flatMap((array) => arraysNamedBy(file, array, 'mesh')));
  return file.arrays.filter((array) => {
    const { cf_role: role, topology_dimension: dimension, node_coordinates: nodes } = array.attributes;
    // SGRID describes structured grids with the same two attributes.
    if (String(role).trim() === 'grid_topology') return false;
    // Delft3D FM names the links between two meshes as if they were one.
    if (String(role).trim() === 'mesh_topology_contact') return false;
    return (
      String(role).trim() === 'mesh_topology' ||
      (dimension !== undefined && nodes !== undefined) ||
      named.has(array)
    );
  });
}

/** The arrays that make up a mesh: its topology, coordinates and connectivity. */
export function partsOf(file: ArrayFile, topology: ArrayInfo): ArrayInfo[] {
  const naming = Object.keys(topology.attributes).filter((name) =>
    /_(coordinates|connectivity|geometry)$/.test(name),
  );
  const lines = arraysNamedBy(file, topology, 'edge_geometry').flatMap((geometry) =>
    ['node_coordinates', 'node_count', 'part_node_count'].flatMap((name) =>
      arraysNamedBy(file, geometry, name),
    ),
  );
  return [topology, ...naming.flatMap((name) => arraysNamedBy(file, topology, name)), ...lines];
}

/** Which of a connectivity's two dimensions counts the elements. UGRID lets it be either. */
export function elementAxis(
  file: ArrayFile,
  topology: ArrayInfo,
  location: Location,
  connectivity: ArrayInfo,
): number {
  const names = connectivity.dimensions.map(lastPart);
  const located = file.arrays.filter(
    (array) => array !== connectivity && statedLocation(array) === location && !array.attributes.cf_role,
  );
  const witnesses = [
    [textAttribute(topology, `${location}_dimension`)?.trim()],
    ...[...arraysNamedBy(file, topology, `${location}_coordinates`), ...located].map(({ dimensions }) =>
      dimensions.map(lastPart),
    ),
  ];
  for (const known of witnesses) {
    const matching = names.filter((name) => known.includes(name));
    if (matching.length === 1) return names.indexOf(matching[0]);
  }
  // Fortran models often turn the table without saying so. No mesh is a few faces of so many nodes each.
  const [rows, columns] = connectivity.shape;
  return Number(location === 'edge' ? columns !== 2 : rows >= 3 && rows <= 8 && columns > Math.max(rows, 12));
}

/** The dimension that each location's elements lie along, for the locations that the mesh defines. */
export function elementDimensions(file: ArrayFile, topology: ArrayInfo): Map<Location, ElementDimension> {
  const found = new Map<Location, ElementDimension>();
  for (const location of LOCATIONS) {
    const [array] = arraysNamedBy(
      file,
      topology,
      location === 'node' ? 'node_coordinates' : `${location}_node_connectivity`,
    );
    if (array?.shape.length !== (location === 'node' ? 1 : 2)) continue;
    const axis = location === 'node' ? 0 : elementAxis(file, topology, location, array);
    found.set(location, { name: lastPart(array.dimensions[axis]), size: array.shape[axis] });
  }
  return found;
}

/** Where along a mesh an array lies: by its dimensions' names, or else by its stated location and their sizes. */
export function placeOn(
  dimensions: Map<Location, ElementDimension>,
  array: ArrayInfo,
  named: boolean,
): { location: Location; x: number } | undefined {
  const stated = statedLocation(array);
  const places = [...dimensions].sort(([a], [b]) => Number(b === stated) - Number(a === stated));
  for (const [location, { name, size }] of places) {
    const x = array.dimensions.findIndex((path, d) => lastPart(path) === name && array.shape[d] === size);
    if (x >= 0) return { location, x };
  }
  const x = named && stated ? array.shape.lastIndexOf(dimensions.get(stated)?.size ?? -1) : -1;
  return stated && x >= 0 ? { location: stated, x } : undefined;
}

/** A data file may carry its mesh's topology variable, and none of the parts that it names. */
export function wholeTopologies(file: ArrayFile): ArrayInfo[] {
  return topologiesOf(file).filter(
    (topology) => arraysNamedBy(file, topology, 'node_coordinates').length > 0,
  );
}
