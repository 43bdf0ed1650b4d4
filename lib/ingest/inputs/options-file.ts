import { OPTIONS_NAME, uploadsPrefix } from '../../catalog/keys.ts';
import { digestOf } from '../../catalog/upload-states.ts';
import { Fault, listNames, messageOf } from '../../errors.ts';
import { type DatasetOptions, datasetOptionsSchema } from '../../source/options.ts';
import type { Store } from '../../store/store.ts';

const LARGEST_OPTIONS_FILE = 1024 * 1024;

export function parseOptions(text: string, name: string = OPTIONS_NAME): DatasetOptions {
  let value: unknown;
  try {
    // Windows editors begin a file with a byte order mark.
    value = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new Fault('bad-file', `${name} is not JSON: ${messageOf(error)}`);
  }
  const parsed = datasetOptionsSchema.safeParse(value);
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues.map(
    ({ path, message }) => (path.length ? `${path.join('.')}: ` : '') + message,
  );
  const known = listNames(Object.keys(datasetOptionsSchema.shape));
  throw new Fault('bad-file', `${name} is wrong. ${issues.join('; ')}. Its settings are: ${known}.`);
}

/** A dataset's `dataset.json` as it is now. */
export interface OptionsInForce {
  options: DatasetOptions;
  /** Of all that bears on the data, which the title does not. */
  digest: string;
  /** Whether there is a usable file. Removing it, or breaking it, leaves the stored data as it is. */
  binding: boolean;
  /** Why it cannot be used. */
  wrong?: string;
}

export const NO_OPTIONS: OptionsInForce = { options: {}, digest: digestOf({}), binding: false };

export async function readOptions(data: Store, id: string): Promise<OptionsInForce> {
  const read = await data.read(uploadsPrefix(id) + OPTIONS_NAME, {
    range: { offset: 0, length: LARGEST_OPTIONS_FILE },
  });
  if (!read) return NO_OPTIONS;
  try {
    const options = parseOptions(Buffer.from(read.bytes).toString());
    return { options, digest: digestOf({ ...options, title: undefined }), binding: true };
  } catch (error) {
    return { options: {}, digest: digestOf(read.etag), binding: false, wrong: messageOf(error) };
  }
}
