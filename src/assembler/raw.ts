/** Raw machine code as a program: a flat file, or hexadecimal text as people paste it. */
import type { Bitness } from '../decode/instruction.ts';
import { NO_SYMBOLS, type ProgramImage } from '../program/image.ts';
import { UserError } from '../support/errors.ts';
import { inMiB, LIMITS } from './limits.ts';
import { splitLines } from './lines.ts';
import { checkRepeat, USUAL_BASES } from './link/image.ts';
import { fail, type SourceLine } from './source.ts';
import { littleEndian } from './syntax/literals.ts';

export interface RawOptions {
  readonly name: string;
  /** 32 if absent. */
  readonly bitness?: Bitness;
  /** Makes the code the body of a loop that runs this many times. */
  readonly repeat?: number;
}

/** A jump that follows `length` bytes of code, to their start. */
function jumpBack(length: number, bitness: Bitness): number[] {
  const [opcode, size] = length + 2 <= 128 ? [0xeb, 1] : [0xe9, bitness === 16 ? 2 : 4];
  return [opcode, ...littleEndian(BigInt(-(length + 1 + size)), size)];
}

/** The code starts at its first byte and ends after its last. It is writable, as it may hold its own data. */
export function rawImage(code: Uint8Array, { name, bitness = 32, repeat }: RawOptions): ProgramImage {
  checkRepeat(repeat);
  if (code.length === 0) throw new UserError(`${name} has no instructions.`);
  if (code.length > LIMITS.storedBytes)
    throw new UserError(`${name} is over ${inMiB(LIMITS.storedBytes)}, the most for raw code.`);
  const address = USUAL_BASES[bitness];
  const jump = repeat ? jumpBack(code.length, bitness) : [];
  const bytes = new Uint8Array(code.length + jump.length);
  bytes.set(code);
  bytes.set(jump, code.length);
  return {
    name,
    bitness,
    entry: address,
    segments: [{ address, bytes, size: bytes.length, writable: true, executable: true }],
    symbols: NO_SYMBOLS,
    end: address + bytes.length,
    ...(repeat && { loop: { jumpAddress: address + code.length, iterations: repeat } }),
  };
}

const blank = (text: string): string => ' '.repeat(text.length);

/** Blanks what is not bytes, keeping the columns of the rest. */
function byteColumns(text: string, isListing: boolean): string {
  if (!isListing) {
    // Comments, and the declaration around a C array or a string.
    return text.replace(/\/\*.*?\*\/|(?:\/\/|#|;).*|^[^=]*=|^\s*(?:db|\.byte)\s|\bb(?=['"])/g, blank);
  }
  // objdump and xxd: an address, the bytes, then a tab or two spaces before the text.
  const [, address = '', bytes = ''] = /^(\s*(?:0x)?[\da-f]+:\s+)((?:(?:[\da-f]{2})+(?: |\t|$))+)/i.exec(text) ?? [];
  return blank(address) + bytes.replace(/\t.*/, '');
}

function readLine(line: SourceLine, isListing: boolean, bytes: number[]): void {
  for (const { 0: word, index } of byteColumns(line.text, isListing).matchAll(/\\?[^\s,:'"{}[\]()\\+-]+/g)) {
    const at = { line, column: index + 1 };
    const [, prefixed, suffixed, bare] =
      /^(?:(?:0x|\\x|\$)([\da-f]+)|0??([\da-f]{1,2})h|([\da-f]+))$/i.exec(word) ?? [];
    const marked = prefixed ?? suffixed;
    const digits = marked?.padStart(2, '0') ?? bare ?? fail(at, `'${word}' is not hexadecimal. Write bytes as 01 d8.`);
    if (digits.length % 2) fail(at, `'${word}' has an odd number of digits. Each byte takes two.`);
    for (let digit = 0; digit < digits.length; digit += 2)
      bytes.push(Number.parseInt(digits.slice(digit, digit + 2), 16));
  }
}

/** Takes `01d8`, `01 D8`, `0x01, 0xd8`, `\x01\xd8`, `01h 0D8h`, a C array, and the listings of objdump and xxd. */
export function parseHex(text: string, name: string): Uint8Array {
  const lines = splitLines(text, name);
  const isListing = lines.some((line) => /^\s*(0x)?[\da-f]+:\s+[\da-f]{2}/i.test(line.text));
  const bytes: number[] = [];
  for (const line of lines) readLine(line, isListing, bytes);
  return Uint8Array.from(bytes);
}
