export const QUERY_TYPES = ['position', 'radius', 'area', 'cube'] as const;
export type QueryType = (typeof QUERY_TYPES)[number];
