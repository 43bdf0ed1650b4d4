import * as z from 'zod';
import { mapParametersSchema, tileParametersSchema, timesParametersSchema } from '../../maps/request.ts';
import { CALENDARS } from '../../time/calendar.ts';
import type { Operation } from '../route.ts';
import { legendSchema, tileJsonSchema } from './tile-json.ts';

export const tile: Operation = {
  summary: 'A Web Mercator tile of one step',
  description: 'Each pixel shows the cell under its centre. A missing value is transparent.',
  query: tileParametersSchema,
  responses: { 200: { description: '256 × 256 pixels', types: ['image/png'] } },
};

export const tileJson: Operation = {
  summary: 'TileJSON for the same parameters, with what a legend needs',
  query: tileParametersSchema,
  responses: { 200: { description: 'TileJSON 3.0.0', schema: tileJsonSchema } },
};

export const legend: Operation = {
  summary: 'The range and colours of tiles and pictures with the same parameters',
  query: tileParametersSchema,
  responses: { 200: { description: 'What a legend needs', schema: legendSchema } },
};

export const map: Operation = {
  summary: 'One step, or one reduction of several, as a COG or a picture',
  description: 'A map past a limit is a 413, whose message holds the job that makes it.',
  query: mapParametersSchema,
  responses: { 200: { description: 'The map', types: ['image/tiff', 'image/png'] } },
};

export const times: Operation = {
  summary: "The times of a variable's steps",
  query: timesParametersSchema,
  responses: {
    200: {
      description: 'In ascending order',
      schema: z.object({
        calendar: z.enum(CALENDARS).nullable(),
        time: z.array(z.union([z.string(), z.number()])),
      }),
    },
  },
};
