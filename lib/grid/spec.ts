import * as z from 'zod';
import { meshFields, networkSchema } from './mesh/spec.ts';

const common = {
  width: z.number().int().positive(),
  height: z.number().int().positive(),
  /** `EPSG:n`, a PROJ string or WKT. */
  crs: z.string().optional(),
};

/** What a spec holds of cells that have outlines of their own. The outlines are in the grid's files. */
const cellsSpecSchema = z.object({
  ...common,
  /** How many cells have outlines. */
  count: z.number().int().positive(),
  box: z.tuple([z.number(), z.number(), z.number(), z.number()]),
  /** The side of a small cell, in the CRS's units. */
  cellSize: z.number().positive(),
  /** The centres of some cells, as x, y, x, y…, by which two grids are compared. */
  samples: z.array(z.number()),
});
export type CellsSpec = z.infer<typeof cellsSpecSchema>;

/** The stored form of a grid. */
export const gridSpecSchema = z.discriminatedUnion('kind', [
  // `transform` is in GDAL's order: x0, dx per column, dx per row, y0, dy per column, dy per row.
  z.object({ kind: z.literal('affine'), ...common, transform: z.array(z.number()).length(6) }),
  // Cell edges, ascending or descending, one more than there are cells.
  z.object({
    kind: z.literal('rectilinear'),
    ...common,
    xEdges: z.array(z.number()),
    yEdges: z.array(z.number()),
    /** The file's own coordinates, where they are not halfway between the edges. */
    xCenters: z.array(z.number()).optional(),
    yCenters: z.array(z.number()).optional(),
  }),
  cellsSpecSchema.extend({
    kind: z.literal('curvilinear'),
    /**
     * Whether rows fold over one another, as a swath's scans do. It is absent from lists of cells, and from grids of
     * format 1, whose stated corners were never checked.
     */
    folded: z.boolean().optional(),
  }),
  z.object({ ...common, ...meshFields, carriers: z.union([networkSchema, cellsSpecSchema]) }),
  // An array with no map. The elements' ids are in a file, of which `digest` is the hash.
  z.object({
    kind: z.literal('elements'),
    ...common,
    count: z.number().int().positive(),
    name: z.string(),
    units: z.string().optional(),
    digest: z.string(),
  }),
]);
export type GridSpec = z.infer<typeof gridSpecSchema>;
export type MeshSpec = Extract<GridSpec, { kind: 'mesh' }>;
export type RegularSpec = Extract<GridSpec, { kind: 'affine' | 'rectilinear' }>;

/** A grid as a source describes it: the spec, and any arrays too large to keep inside it. */
export interface GridDescription {
  spec: GridSpec;
  files?: Record<string, Uint8Array>;
}
