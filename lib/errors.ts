import leven from 'leven';

export type FaultCode =
  | 'bad-request'
  | 'bad-file'
  | 'not-found'
  | 'outside'
  | 'forbidden'
  | 'conflict'
  | 'too-large'
  | 'timeout'
  | 'not-ready'
  | 'unavailable'
  | 'damaged'
  | 'unsupported';

/**
 * An error whose message is meant for the user: it names the cause and the way out, and holds no
 * credential or internal path. Any other error is a bug, and the APIs hide its message.
 */
export class Fault extends Error {
  override readonly name = 'Fault';
  readonly code: FaultCode;

  constructor(code: FaultCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function isFault(error: unknown, ...codes: FaultCode[]): error is Fault {
  return error instanceof Fault && (codes.length === 0 || codes.includes(error.code));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const MOST_NAMES_LISTED = 40;

/** The valid choices, for an error message. */
export function listNames(names: Iterable<string | number>): string {
  const all = [...names];
  if (all.length === 0) return 'none';
  const rest = all.length - MOST_NAMES_LISTED;
  return all.slice(0, MOST_NAMES_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** The known name that someone most likely meant, if one is close: mistyped, in another case, or cut short. */
export function closestName(asked: string, known: Iterable<string>): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '');
  const typed = plain(asked.slice(0, 100));
  const letters = (name: string): string => [...name].sort().join('');
  let best: { name: string; distance: number } | undefined;
  for (const name of known) {
    const other = plain(name);
    // Two letters that are swapped are one slip, though they take two edits.
    const edits = leven(typed, other);
    const slips = edits === 2 && letters(typed) === letters(other) ? 1 : edits;
    const isCutShort = typed.length >= 3 && other.startsWith(typed);
    const distance = isCutShort ? Math.min(slips, 1.5) : slips;
    const isClose = isCutShort || slips <= Math.min(3, Math.floor(Math.max(typed.length, other.length) / 3));
    if (isClose && name !== asked && distance < (best?.distance ?? Infinity)) best = { name, distance };
  }
  return best?.name;
}

/** A sentence to add to an error, with a space before it, or nothing where no name is close. */
export function didYouMean(asked: string, known: Iterable<string>): string {
  const name = closestName(asked, known);
  return name === undefined ? '' : ` Did you mean "${name}"?`;
}
