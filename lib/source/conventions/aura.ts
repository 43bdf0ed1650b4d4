// Level 3 grids from the Aura satellite, such as OMI's: see "HDF-EOS Aura File Format Guidelines".
import { DAY_MS, dateExists, dayNumber } from '../../time/calendar.ts';
import { numberIn } from './attribute-grids.ts';
import type { Convention } from './file-editor.ts';

const FILE_ATTRIBUTES = '/HDFEOS/ADDITIONAL/FILE_ATTRIBUTES';

/** Their names hold both the day of the data and the day of processing, so only the attributes tell which is which. */
export const auraGranule: Convention = {
  recognizes: ({ groups, arrays }) =>
    groups?.get(FILE_ATTRIBUTES)?.GranuleYear !== undefined && arrays.some(({ place }) => place),
  restate(editor, options) {
    const [year, month, day] = ['Year', 'Month', 'Day'].map((part) =>
      numberIn(editor.group(FILE_ATTRIBUTES), `Granule${part}`),
    );
    if (options.timeStart || !dateExists('standard', { year, month, day })) return;
    const time = dayNumber('standard', { year, month, day }) * DAY_MS;
    for (const array of editor.arrays.filter(({ place }) => place)) editor.setTime(array, { time });
  },
};
