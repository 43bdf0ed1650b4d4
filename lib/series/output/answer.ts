import * as z from 'zod';
import { CALENDARS } from '../../time/calendar.ts';
import { PERIODS, REDUCERS } from '../request/parameters.ts';

const coordinate = z.union([z.string(), z.number()]);

export const seriesAnswerSchema = z.object({
  dataset: z.string(),
  calendar: z.enum(CALENDARS).nullable().describe('null where the data has no dates'),
  timeUnits: z.string().optional().describe('Of times that are numbers'),
  period: z.enum(PERIODS).optional(),
  reducer: z.enum(REDUCERS).optional(),
  transform: z.string().optional(),
  reference: z.string().optional(),
  window: z.int().optional(),
  time: z.array(coordinate).describe("Dates in the dataset's calendar, or numbers or names"),
  series: z.array(
    z.object({
      variable: z.string(),
      units: z.string().optional(),
      label: z.string(),
      select: z.record(z.string(), coordinate).optional().describe('What was chosen of each other dimension'),
      statistic: z.string().describe('`value` for a point'),
      cells: z.int().describe('How many cells the place has, missing ones included'),
      outside: z.literal(true).optional().describe('Marks a place that lies outside the grid'),
      values: z
        .array(z.union([z.number().nullable(), z.array(z.number().nullable())]))
        .describe('One for each time; null is missing. Under the statistic `values`, a list for each time'),
      steps: z
        .array(z.int())
        .optional()
        .describe('How many steps went into each period, or values into each normal'),
    }),
  ),
});
export type SeriesAnswer = z.infer<typeof seriesAnswerSchema>;
