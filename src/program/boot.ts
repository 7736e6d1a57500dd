/** Recognises what a bare board can start: a Multiboot kernel, a disk with a boot sector, or a ROM. */
import { UserError } from '../support/errors.ts';
import { isCompiled, isElf, readElfObject } from './elf.ts';
import { NO_SYMBOLS, type ProgramImage, type SymbolTable } from './image.ts';

export const SECTOR_BYTES = 512;
export const BOOT_SECTOR_ADDRESS = 0x7c00;
/** Where assembly with no `org` goes. */
export const KERNEL_ADDRESS = 0x100000;

const ROM_SIZES = [64, 128, 256].map((kib) => kib * 1024);
const SEGMENT_BYTES = 0x10000;
const RESET_VECTOR = 0xfffffff0;

/** Multiboot Specification 0.6.96, section 3.1. */
const MULTIBOOT_MAGIC = 0x1badb002;
const MULTIBOOT_2_MAGIC = 0xe85250d6 | 0;
const HEADER_REACH = 8192;
/** Aligned modules, memory sizes and a video mode, which a loader may decline. The rest of the low half is unknown. */
const KNOWN_REQUIREMENTS = 7;
const HAS_ADDRESSES = 1 << 16;

const ELF_CLASS = 4;

function leadingWords(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.slice(0, Math.min(bytes.length, HEADER_REACH) & ~3).buffer);
}

/** Its offset in the file, and the words after its magic number. */
function findHeader(bytes: Uint8Array, name: string): { offset: number; fields: Uint32Array } | undefined {
  const words = leadingWords(bytes);
  const index = words.findIndex(
    (word, at) => word === MULTIBOOT_MAGIC && ((word + words[at + 1] + words[at + 2]) | 0) === 0,
  );
  if (index < 0 || index + 2 >= words.length) return undefined;
  const fields = Uint32Array.from(words.subarray(index + 1, index + 8));
  if (fields[0] & 0xffff & ~KNOWN_REQUIREMENTS) {
    throw new UserError(
      `The Multiboot header of ${name} has flags that are not defined. Use only bits 0, 1, 2 and 16.`,
    );
  }
  return { offset: 4 * index, fields };
}

/** A kernel whose header says where it goes. */
function flatKernel(bytes: Uint8Array, name: string, offset: number, fields: Uint32Array): ProgramImage {
  const [, , header, address, loadEnd, zerosEnd, entry] = fields;
  const start = offset - (header - address);
  const length = loadEnd === 0 ? bytes.length - start : loadEnd - address;
  if (entry === undefined || header < address || start < 0 || length <= 0 || start + length > bytes.length) {
    throw new UserError(`The addresses in the Multiboot header of ${name} do not fit the file.`);
  }
  const size = Math.max(length, zerosEnd - address);
  const segment = { address, bytes: bytes.subarray(start, start + length), size, writable: true, executable: true };
  return { name, bitness: 32, entry, segments: [segment], symbols: NO_SYMBOLS, boot: { kind: 'kernel' } };
}

function elfKernel(bytes: Uint8Array, name: string): ProgramImage {
  if (isElf(bytes) && bytes[ELF_CLASS] === 2) {
    throw new UserError(
      `${name} is a 64-bit ELF file, and Multiboot loads 32-bit ones. Convert it with: objcopy -O elf32-i386`,
    );
  }
  const { entry, segments, symbols, elf } = readElfObject(bytes, name);
  if (elf?.positionIndependent) throw new UserError(`${name} is position-independent. Link a kernel with -no-pie.`);
  // Paging is off at the start, so an entry in a segment that is linked high is reached where that is loaded.
  const home = segments.find(({ address, size }) => entry >= address && entry < address + size);
  const shift = home?.physicalAddress === undefined ? 0 : home.physicalAddress - home.address;
  return { name, bitness: 32, entry: entry + shift, segments, symbols, boot: { kind: 'kernel' } };
}

function firmwareImage(bytes: Uint8Array, name: string): ProgramImage | undefined {
  const common = { name, bitness: 16, segments: [], symbols: NO_SYMBOLS } as const;
  if (bytes[SECTOR_BYTES - 2] === 0x55 && bytes[SECTOR_BYTES - 1] === 0xaa) {
    return { ...common, entry: BOOT_SECTOR_ADDRESS, boot: { kind: 'disk', bytes } };
  }
  return ROM_SIZES.includes(bytes.length)
    ? { ...common, entry: RESET_VECTOR, boot: { kind: 'rom', bytes } }
    : undefined;
}

function whyNotBootable(bytes: Uint8Array): string {
  const words = leadingWords(bytes);
  if (words.includes(MULTIBOOT_2_MAGIC)) return 'it has a Multiboot 2 header, and only version 1 is supported';
  if (words.includes(MULTIBOOT_MAGIC))
    return 'its Multiboot header needs a right checksum, and addresses unless it is in ELF';
  return (
    'it has no Multiboot header in its first 8 KiB, no boot signature (55 aa) at byte 510, ' +
    'and is not a ROM of 64, 128 or 256 KiB'
  );
}

export function readBootImage(bytes: Uint8Array, name: string): ProgramImage {
  const header = findHeader(bytes, name);
  if (isCompiled(bytes)) {
    const kernel = elfKernel(bytes, name);
    if (header === undefined) throw new UserError(`${name} cannot be booted: ${whyNotBootable(bytes)}.`);
    if ((header.fields[0] & HAS_ADDRESSES) === 0) return kernel;
    return { ...flatKernel(bytes, name, header.offset, header.fields), symbols: kernel.symbols };
  }
  const image = firmwareImage(bytes, name);
  if (image !== undefined) return image;
  if (header && header.fields[0] & HAS_ADDRESSES) return flatKernel(bytes, name, header.offset, header.fields);
  throw new UserError(`${name} cannot be booted: ${whyNotBootable(bytes)}.`);
}

function shifted(symbols: SymbolTable, distance: number): SymbolTable {
  return {
    locate: (address) => symbols.locate(address - distance),
    addressOf(name) {
      const address = symbols.addressOf(name);
      return address === undefined ? undefined : address + distance;
    },
    names: () => symbols.names(),
  };
}

/** For assembly that was linked as one block. 32-bit source is started as a kernel, with or without a header. */
export function bootImageOf({ name, bitness, entry, segments, symbols }: ProgramImage): ProgramImage {
  const [{ address, bytes }] = segments;
  const image = firmwareImage(bytes, name);
  if (image !== undefined && (bitness === 16 || image.boot?.kind === 'disk')) {
    const loadedAt = image.boot?.kind === 'disk' ? BOOT_SECTOR_ADDRESS : 16 * SEGMENT_BYTES - bytes.length;
    return { ...image, symbols: shifted(symbols, loadedAt - address) };
  }
  if (bitness === 32) return { name, bitness, entry, segments, symbols, boot: { kind: 'kernel' } };
  throw new UserError(
    bitness === 16
      ? `${name} is 16-bit code, but neither a boot sector nor a ROM of 64, 128 or 256 KiB. End it with: times 510-($-$$) db 0, then dw 0xaa55`
      : `${name} starts in 64-bit code, but a kernel is entered in 32-bit mode. Begin it with 'bits 32'.`,
  );
}
