import * as z from 'zod';
import { type Warning, warningSchema } from '../../warnings.ts';

// CSV has no place for warnings, so they travel in the answer's headers.

/** Lists their codes. */
export const WARNINGS_HEADER = 'x-rasterdrill-warnings';
/** Has them whole, as percent-encoded JSON, if the request had this header too. */
export const MESSAGES_HEADER = 'x-rasterdrill-warning-messages';

/** Gateways and clients allow 8 kB or more for all headers. */
const LONGEST_HEADER = 6000;

function encoded(warnings: readonly Warning[]): string {
  for (let length = 2000; ; length = Math.floor(length * 0.7)) {
    const cut = warnings.slice(0, 20).map(({ code, message }) => ({
      code,
      // The end says what to do, and lists of names are in the middle.
      message:
        message.length > length
          ? `${message.slice(0, length / 2)}…${message.slice(message.length - length / 2)}`
          : message,
    }));
    const text = encodeURIComponent(JSON.stringify(cut));
    if (text.length <= LONGEST_HEADER || length === 0) return text;
  }
}

export function warningHeaders(warnings: readonly Warning[], withMessages = false): Record<string, string> {
  if (warnings.length === 0) return {};
  const codes = { [WARNINGS_HEADER]: [...new Set(warnings.map(({ code }) => code))].join(', ') };
  return withMessages ? { ...codes, [MESSAGES_HEADER]: encoded(warnings) } : codes;
}

/** Where the messages did not come, each code stands for its own. */
export function warningsIn(headers: Headers): Warning[] {
  try {
    return z.array(warningSchema).parse(JSON.parse(decodeURIComponent(headers.get(MESSAGES_HEADER) ?? '')));
  } catch {
    return (headers.get(WARNINGS_HEADER)?.split(', ') ?? []).map((code) => ({ code, message: code }));
  }
}
