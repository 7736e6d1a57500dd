/** The values of integer and string literals. */
import { fail } from '../source.ts';
import type { Token } from './tokens.ts';

/** NASM's spellings, in the order that settles `0b1h` and `0x1b`, each with BigInt's prefix for its radix. */
const INTEGER_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(\d+)$/, ''],
  [/^(?:0[xh]|\$)([\da-f]+)$/, '0x'],
  [/^([\da-f]+)[hx]$/, '0x'],
  [/^0[by]([01]+)$/, '0b'],
  [/^([01]+)[by]$/, '0b'],
  [/^0[oq]([0-7]+)$/, '0o'],
  [/^([0-7]+)[oq]$/, '0o'],
  [/^0[dt](\d+)$/, ''],
  [/^(\d+)[dt]$/, ''],
];

/** The value of any spelling of an integer, at any width, or undefined if the text is none. */
export function integerValue(text: string, leadingZeroIsOctal: boolean): bigint | undefined {
  if (/^[1-9]\d*$/.test(text)) return BigInt(text);
  const digits = text.toLowerCase().replaceAll('_', '');
  if (leadingZeroIsOctal && /^0\d+$/.test(digits)) return /[89]/.test(digits) ? undefined : BigInt(`0o${digits}`);
  for (const [pattern, prefix] of INTEGER_SPELLINGS) {
    const match = pattern.exec(digits);
    if (match) return BigInt(prefix + match[1]);
  }
  return undefined;
}

export function readInteger(token: Token, leadingZeroIsOctal: boolean): bigint {
  const value = integerValue(token.text, leadingZeroIsOctal);
  if (value === undefined) {
    const float = /^\d+\.\d*/.test(token.text) ? ' A float can only be data: define it, and load it from memory.' : '';
    fail(token, `'${token.text}' is not an integer.${float}`);
  }
  if (value >> 64n) fail(token, `${token.text} does not fit in 64 bits.`);
  return value;
}

export function littleEndian(value: bigint, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn));
}

/** The byte for each letter that may follow a backslash. */
type Escapes = Readonly<Record<string, number>>;

const encoder = new TextEncoder();

function escapedBytes(sequence: string, escapes: Escapes): Iterable<number> {
  if (/^[0-7]/.test(sequence)) return [Number.parseInt(sequence, 8) & 0xff];
  if (sequence.length === 1) return sequence in escapes ? [escapes[sequence]] : encoder.encode(sequence);
  const code = Number.parseInt(sequence.slice(1), 16);
  return /^x/i.test(sequence) ? [code] : encoder.encode(String.fromCodePoint(Math.min(code, 0x10ffff)));
}

/** Text as UTF-8, where a backslash is plain unless there are `escapes`. */
export function stringBytes(text: string, escapes: Escapes | undefined): Uint8Array {
  if (!escapes || !text.includes('\\')) return encoder.encode(text);
  const parts = text.split(/\\([0-7]{1,3}|[xX][\da-fA-F]{1,2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/);
  const pieces = parts.map((part, index) => (index % 2 ? escapedBytes(part, escapes) : encoder.encode(part)));
  return Uint8Array.from(pieces.flatMap((piece) => [...piece]));
}
