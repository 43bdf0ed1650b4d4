import * as z from 'zod';
import { CALENDARS } from '../../time/calendar.ts';
import { PERIODS } from '../../time/periods.ts';
import { warningSchema } from '../../warnings.ts';

const coordinate = z.union([z.string(), z.number()]);
const timeOrNull = z.union([z.string().nullable(), z.number()]);
const timeBounds = z.array(z.array(timeOrNull).length(2));

export const seriesAnswerSchema = z.object({
  dataset: z.string(),
  calendar: z.enum(CALENDARS).nullable().describe('null where the data has no dates'),
  timeUnits: z.string().optional().describe('Of times that are numbers'),
  timeZone: z.string().optional(),
  period: z.enum(PERIODS).optional(),
  yearStart: z.int().optional(),
  months: z.array(z.int()).optional(),
  reducer: z.string().optional().describe('Several are joined by commas, and each series names its own'),
  transform: z.string().optional(),
  reference: z.string().optional(),
  window: z.int().optional(),
  time: z
    .array(coordinate)
    .describe("Dates in the dataset's calendar, or numbers or names. Empty for dated points"),
  timeBounds: timeBounds.optional().describe('The start and end of each time'),
  series: z.array(
    z.object({
      variable: z.string(),
      units: z.string().optional(),
      label: z.string(),
      select: z.record(z.string(), coordinate).optional().describe('What was chosen of each other dimension'),
      statistic: z.string().describe('`value` for a point'),
      class: z.number().optional().describe('Under the statistic `shares`'),
      reducer: z.string().optional().describe('Where there are several'),
      cells: z.int().describe('How many cells the place has, missing ones included'),
      outside: z.literal(true).optional().describe('Marks a place that lies outside the grid'),
      covered: z
        .number()
        .optional()
        .describe('The share of the shape that is on the grid, where some shape is partly off it'),
      distance: z.number().optional().describe("Under `sample=nearest-valid`: metres to the cell's centre"),
      time: coordinate.optional().describe("A dated point's own time"),
      step: coordinate.optional().describe('The time of the step or period that answers a dated point'),
      timeBounds: timeBounds.optional().describe("Its own, where they are not the answer's"),
      values: z
        .array(z.union([z.number().nullable(), z.array(z.number().nullable())]))
        .describe('One for each time; null is missing. Under the statistic `values`, a list for each time'),
      steps: z
        .array(z.int())
        .optional()
        .describe('How many steps went into each period, or values into each normal'),
    }),
  ),
  warnings: z.array(warningSchema).optional().describe('Why a number may mislead'),
});
export type SeriesAnswer = z.infer<typeof seriesAnswerSchema>;
