/** Bytes with holes in them for values that are not known until the program is laid out. */
import { type Expression, knownNumber } from './expression.ts';
import { fail, type Position } from './source.ts';

export interface Field {
  readonly at: Position;
  readonly value: Expression;
  readonly offset: number;
  /** In bytes. A field of size 0 holds only zero. */
  readonly size: number;
  /** The size that the processor sign-extends it to. */
  readonly extendsTo: number;
  readonly role?: 'target' | 'displacement';
  /** It holds the distance from the end of the instruction. */
  readonly relative?: boolean;
  /** For a field that is zero-extended. */
  readonly unsigned?: boolean;
  /** An address, however small, takes a longer encoding if there is one, as it would before linking. */
  readonly avoidsAddresses?: boolean;
}

export interface Encoding {
  readonly bytes: Uint8Array;
  readonly fields: readonly Field[];
}

const NO_FIELDS: readonly Field[] = [];

export function plain(bytes: Uint8Array): Encoding {
  return { bytes, fields: NO_FIELDS };
}

export function fits(
  { size, extendsTo, unsigned }: Pick<Field, 'size' | 'extendsTo' | 'unsigned'>,
  value: bigint,
): boolean {
  if (value >= -128n && value < 128n && size > 0 && !unsigned) return true;
  // As in NASM, a byte may be from -256 to 255, so that `~0x80` is one.
  const excess = value >> BigInt(8 * extendsTo);
  if (excess !== 0n && (excess !== -1n || unsigned)) return false;
  return BigInt.asIntN(8 * extendsTo, value) === BigInt.asIntN(8 * size, value);
}

export function store(field: Field, value: bigint, bytes: Uint8Array, start: number): void {
  const { at, size, extendsTo, relative, offset } = field;
  if (!fits(field, value)) {
    if (relative && size === 1) fail(at, `The target is ${value} bytes away; a short branch reaches -128 to 127.`);
    const shown = value > 0xffffn ? `0x${value.toString(16)}` : value;
    fail(at, `The value ${shown} does not fit in ${8 * size} ${size < extendsTo ? 'signed ' : ''}bits.`);
  }
  for (let index = 0; index < size; index++) {
    bytes[start + offset + index] = Number(BigInt.asUintN(8, value >> BigInt(8 * index)));
  }
}

/** Fills, in place, the fields whose values are known already, and keeps the others. */
export function fillKnown(bytes: Uint8Array, fields: readonly Field[]): Encoding {
  const open = fields.filter((field) => {
    const value = field.relative ? undefined : knownNumber(field.value);
    if (value !== undefined) store(field, value, bytes, 0);
    return value === undefined;
  });
  return open.length > 0 ? { bytes, fields: open } : plain(bytes);
}

/** A little-endian integer. */
export function datum(value: Expression, size: number, at: Position): Encoding {
  return fillKnown(new Uint8Array(size), [{ at, value, offset: 0, size, extendsTo: size }]);
}

/** For `incbin`. */
export function partOfFile(file: Uint8Array, at: Position, skip = 0, length = file.length): Encoding {
  if (skip < 0 || length < 0) fail(at, 'The offset and the length cannot be negative.');
  return plain(file.subarray(skip, skip + length));
}

export function concatenate(parts: readonly Encoding[]): Encoding {
  if (parts.length === 1) return parts[0];
  const bytes = new Uint8Array(parts.reduce((length, part) => length + part.bytes.length, 0));
  const fields: Field[] = [];
  let start = 0;
  for (const part of parts) {
    bytes.set(part.bytes, start);
    for (const field of part.fields) fields.push({ ...field, offset: start + field.offset });
    start += part.bytes.length;
  }
  return { bytes, fields };
}
