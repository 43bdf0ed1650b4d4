import { Fault } from '../errors.ts';
import type { Operation } from './operations.ts';

export type FormulaNode =
  | { kind: 'number'; value: number }
  | { kind: 'variable'; name: string /** Its first character's place in the text, from 0. */; at: number }
  /** `min` and `max` always have two operands. `where` has three; the last is the number NaN if it was left out. */
  | { kind: 'operation'; operation: Operation; operands: FormulaNode[] };

export interface Formula {
  /** What stands before the `=` of `name=formula`, or else the formula's own text. */
  name: string;
  /** As the user wrote it, name and all. */
  text: string;
  tree: FormulaNode;
  /** The variables that it uses, each once, in the order written. */
  variables: { name: string; at: number }[];
}

const SHOWN_AROUND = 40;

/** An error that points at a place in a formula. */
export function formulaFault(text: string, at: number, problem: string, advice = ''): Fault {
  const before = (at > SHOWN_AROUND ? '…' : '') + text.slice(Math.max(0, at - SHOWN_AROUND), at);
  const after = text.slice(at, at + SHOWN_AROUND) + (text.length > at + SHOWN_AROUND ? '…' : '');
  const place = `at character ${at + 1} of the formula: ${before}▸${after}`;
  return new Fault('bad-request', `${problem} ${place}${advice && ` . ${advice}`}`);
}

/** A variable's name as a formula has to spell it. */
export function quotedName(name: string): string {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) ? name : `\`${name}\``;
}
