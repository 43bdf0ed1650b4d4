// DAP2's descriptions of a dataset: its attributes (DAS) and its structure (DDS). DAP 2.0, sections 7.2.1 and 7.2.2.
import { Fault } from '../../errors.ts';
import { dapErrorIn } from '../server-message.ts';

/** A variable of a DDS. */
export interface Declaration {
  /** In lower case: a base type, `grid`, `structure` or `sequence`. */
  type: string;
  /** As the server spells it, with its percent escapes. */
  name: string;
  dimensions: { name?: string; size: number }[];
  /** A grid's array comes first, and then its maps. */
  members: Declaration[];
}

export interface AttributeTable {
  attributes: Map<string, { type: string; values: string[] }>;
  tables: Map<string, AttributeTable>;
}

const DEEPEST_NESTING = 32;

export function notDap(how: string): Fault {
  return new Fault('bad-file', `The server's answer is not valid DAP2: ${how}.`);
}

/** Throws the server's own message if the text is a DAP error, which some servers send with the status 200. */
export function checkForError(text: string): void {
  const said = dapErrorIn(text);
  if (said) throw new Fault('bad-file', `The OPeNDAP server refused the request: ${said}`);
}

class Tokens {
  readonly #text: string;
  readonly #pattern: RegExp;
  next: string | undefined;

  constructor(text: string, pattern: RegExp) {
    this.#text = text;
    this.#pattern = new RegExp(pattern, 'g');
    this.next = this.#pattern.exec(text)?.[0];
  }

  take(): string {
    const token = this.next;
    if (token === undefined) throw notDap('it ends too early');
    this.next = this.#pattern.exec(this.#text)?.[0];
    return token;
  }

  skip(word: string): boolean {
    return this.next?.toLowerCase() === word && Boolean(this.take());
  }

  expect(word: string): void {
    if (!this.skip(word)) throw notDap(`"${word}" should stand where "${this.take().slice(0, 40)}" does`);
  }
}

function members(tokens: Tokens, depth: number): Declaration[] {
  if (depth > DEEPEST_NESTING) throw notDap('it is nested too deeply');
  const declared: Declaration[] = [];
  tokens.expect('{');
  while (!tokens.skip('}')) {
    const type = tokens.take().toLowerCase();
    // The labels `Array:` and `Maps:` of a grid.
    if (tokens.skip(':')) continue;
    const inner = tokens.next === '{' ? members(tokens, depth + 1) : [];
    const declaration: Declaration = { type, name: tokens.take(), dimensions: [], members: inner };
    while (tokens.skip('[')) {
      const first = tokens.take();
      const [name, size] = tokens.skip('=') ? [first, tokens.take()] : [undefined, first];
      if (!/^\d{1,15}$/.test(size)) throw notDap(`a dimension has the size "${size.slice(0, 40)}"`);
      declaration.dimensions.push({ name, size: Number(size) });
      tokens.expect(']');
    }
    tokens.expect(';');
    declared.push(declaration);
  }
  return declared;
}

export function parseDds(text: string): Declaration[] {
  const tokens = new Tokens(text, /[{}[\];=:]|[^\s{}[\];=:]+/);
  tokens.expect('dataset');
  return members(tokens, 0);
}

function table(tokens: Tokens, depth: number): AttributeTable {
  if (depth > DEEPEST_NESTING) throw notDap('it is nested too deeply');
  const parsed: AttributeTable = { attributes: new Map(), tables: new Map() };
  tokens.expect('{');
  while (!tokens.skip('}')) {
    const first = tokens.take();
    if (tokens.next === '{') {
      parsed.tables.set(first, table(tokens, depth + 1));
      continue;
    }
    const name = tokens.take();
    const values: string[] = [];
    for (let token = tokens.take(); token !== ';'; token = tokens.take()) {
      if (token !== ',')
        values.push(token.startsWith('"') ? token.slice(1, -1).replace(/\\(["\\])/g, '$1') : token);
    }
    parsed.attributes.set(name, { type: first.toLowerCase(), values });
  }
  return parsed;
}

export function parseDas(text: string): AttributeTable {
  checkForError(text);
  const tokens = new Tokens(text, /"[^"\\]*(?:\\[\s\S][^"\\]*)*"?|[{};,]|[^\s{};,"]+/);
  tokens.expect('attributes');
  return table(tokens, 0);
}
