/** The operands of db, dw, dd, dq, dt and do. */
import { concatenate, datum, type Encoding, plain } from '../encoding.ts';
import { requireNumber } from '../expression.ts';
import { inMiB, LIMITS, TOO_MUCH_STORED } from '../limits.ts';
import { fail } from '../source.ts';
import { type Grammar, parseExpression } from '../syntax/expressions.ts';
import { floatBytes } from '../syntax/floats.ts';
import { integerValue } from '../syntax/literals.ts';
import type { Cursor } from '../syntax/tokens.ts';
import { nasmString } from './grammar.ts';

const UNIT_SIZES = Object.entries({ b: 1, w: 2, d: 4, q: 8, t: 10, o: 16, y: 32, z: 64 });

export const DATA_SIZES = new Map(UNIT_SIZES.map(([letter, size]) => [`d${letter}`, size]));
export const RESERVE_SIZES = new Map(UNIT_SIZES.map(([letter, size]) => [`res${letter}`, size]));

function endsItem(cursor: Cursor, ahead: number): boolean {
  return ['', ',', ')'].includes(cursor.word(ahead));
}

function acceptFloat(cursor: Cursor, size: number): Uint8Array | undefined {
  const sign = /^[+-]$/.test(cursor.word()) ? cursor.word() : '';
  const { kind, text } = cursor.peek(sign.length);
  const isFloat = kind === 'number' ? integerValue(text, false) === undefined : text.startsWith('__');
  const bytes = isFloat && endsItem(cursor, sign.length + 1) ? floatBytes(sign + text, size) : undefined;
  if (bytes) cursor.index += sign.length + 1;
  return bytes;
}

function readItem(cursor: Cursor, size: number, grammar: Grammar, depth: number): Encoding {
  const at = cursor.peek();
  if (cursor.accept('?')) return plain(new Uint8Array(size));
  if (at.kind === 'string' && !grammar.operators.has(cursor.word(1)) && cursor.word(1) !== 'dup') {
    const text = nasmString(cursor.next());
    const padded = new Uint8Array(Math.ceil(text.length / size) * size);
    padded.set(text);
    return plain(padded);
  }
  const float = acceptFloat(cursor, size);
  if (float) return plain(float);
  const value = parseExpression(cursor, grammar, depth);
  if (!cursor.accept('dup')) {
    return size > 8 ? fail(at, 'Data of this size takes a float, such as 1.0, or a string.') : datum(value, size, at);
  }
  const count = Number(requireNumber(value, at));
  const bracketed = cursor.accept('(');
  const item = bracketed ? readData(cursor, size, grammar, depth + 1) : readItem(cursor, size, grammar, depth + 1);
  if (bracketed) cursor.expect(')');
  return repeated(item, count) ?? fail(at, `The count must be from 0, and make up to ${inMiB(LIMITS.storedBytes)}.`);
}

function repeated(item: Encoding, count: number): Encoding | undefined {
  const { length } = item.bytes;
  if (count < 0 || count * length > LIMITS.storedBytes || count * item.fields.length > LIMITS.expandedLines)
    return undefined;
  if (item.fields.length > 0) return concatenate(new Array(count).fill(item));
  const bytes = new Uint8Array(count * length);
  if (item.bytes.some((byte) => byte !== 0))
    for (let at = 0; at < bytes.length; at += length) bytes.set(item.bytes, at);
  return plain(bytes);
}

export function readData(cursor: Cursor, size: number, grammar: Grammar, depth = 0): Encoding {
  const items: Encoding[] = [];
  let length = 0;
  do {
    const at = cursor.peek();
    const item = readItem(cursor, size, grammar, depth);
    items.push(item);
    length += item.bytes.length;
    if (length > LIMITS.storedBytes) fail(at, TOO_MUCH_STORED);
  } while (cursor.accept(','));
  return concatenate(items);
}
