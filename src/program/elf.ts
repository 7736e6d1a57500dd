/** Reads i386 and x86-64 ELF executables and shared libraries (System V ABI, chapters 4 and 5). */
import { UserError } from '../support/errors.ts';
import { ElfSymbols, type SectionTable } from './elf-symbols.ts';
import type { ImageSegment, ProgramImage } from './image.ts';
import { Reader, unlessMalformed } from './reader.ts';

enum FileType {
  Relocatable = 1,
  Executable = 2,
  Shared = 3,
  Core = 4,
}

enum SegmentType {
  Load = 1,
  Interpreter = 3,
  Headers = 6,
  GnuStack = 0x6474e551,
}

const EXECUTABLE = 1;
const WRITABLE = 2;
const I386 = 3;
const X86_64 = 62;
const OTHER_MACHINES: Readonly<Record<number, string>> = {
  2: 'SPARC',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC',
  22: 'S/390',
  40: 'ARM',
  43: 'SPARC',
  50: 'Itanium',
  183: 'AArch64',
  243: 'RISC-V',
  258: 'LoongArch',
};
const PACKINGS: Readonly<Record<string, string>> = { gz: '\x1f\x8b\x08', xz: '\xfd7zXZ\0' };
const REBUILD = "Build it for x86 Linux, as with 'gcc -m32 -O2 -static', or give its assembly source.";

interface Header {
  readonly wordSize: number;
  readonly type: FileType;
  readonly entry: number;
  readonly headersOffset: number;
  readonly headerSize: number;
  readonly headerCount: number;
  readonly sections: SectionTable;
}

interface ProgramHeader {
  readonly type: SegmentType;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly physicalAddress: number;
  readonly fileSize: number;
  readonly size: number;
}

function startsWith(bytes: Uint8Array, magic: string): boolean {
  return [...magic].every((character, at) => bytes[at] === character.charCodeAt(0));
}

export function isElf(bytes: Uint8Array): boolean {
  return startsWith(bytes, '\x7fELF');
}

/** What a compiled file that is not ELF is, and the fix. */
function describeForeign(bytes: Uint8Array): string | undefined {
  const machO = ['\xce\xfa\xed\xfe', '\xcf\xfa\xed\xfe', '\xfe\xed\xfa\xce', '\xfe\xed\xfa\xcf', '\xca\xfe\xba\xbe'];
  // Assembly text may begin with "MZ" too, but has no zero bytes.
  if (startsWith(bytes, 'MZ') && bytes.subarray(0, 64).includes(0)) return `a Windows or DOS program. ${REBUILD}`;
  if (machO.some((magic) => startsWith(bytes, magic))) return `a macOS (Mach-O) program. ${REBUILD}`;
  if (startsWith(bytes, '!<arch>\n')) return 'a static library. Link it into a program and give that.';
  const packing = Object.keys(PACKINGS).find((ending) => startsWith(bytes, PACKINGS[ending]));
  return packing && `packed. Unpack it; or, if it is a ChampSim trace, end its name in .champsimtrace.${packing}.`;
}

/** True for the files that `readElf` either reads or can say something useful about: ELF, PE, Mach-O and archives. */
export function isCompiled(bytes: Uint8Array): boolean {
  return isElf(bytes) || describeForeign(bytes) !== undefined;
}

function readHeader(bytes: Uint8Array, name: string): Header {
  const reader = new Reader(bytes, 4);
  const [fileClass, byteOrder] = reader.take(12);
  const type = reader.u16();
  const machineField = reader.u16();
  const machine = byteOrder === 2 ? (machineField >> 8) | ((machineField & 0xff) << 8) : machineField;
  if (machine !== I386 && machine !== X86_64) {
    throw new UserError(`${name} is built for ${OTHER_MACHINES[machine] ?? `ELF machine ${machine}`}. ${REBUILD}`);
  }
  if (machine === X86_64 && fileClass === 1) {
    throw new UserError(`${name} uses the x32 ABI, which is not supported. Build it with -m32 or -m64.`);
  }
  if (byteOrder !== 1 || fileClass !== (machine === I386 ? 1 : 2)) throw damaged(name, 'its header is inconsistent');
  const wordSize = 4 * fileClass;
  reader.skip(4);
  const [entry, headersOffset, offset] = [reader.word(wordSize), reader.word(wordSize), reader.word(wordSize)];
  reader.skip(6);
  const [headerSize, headerCount] = [reader.u16(), reader.u16()];
  const sections = { offset, entrySize: reader.u16(), count: reader.u16(), namesIndex: reader.u16(), wordSize };
  return { wordSize, type, entry, headersOffset, headerSize, headerCount, sections };
}

function readProgramHeader(reader: Reader, wordSize: number): ProgramHeader {
  const type = reader.u32();
  const wideFlags = wordSize === 8 ? reader.u32() : 0;
  const [offset, address, physicalAddress, fileSize, size] = Array.from({ length: 5 }, () => reader.word(wordSize));
  const flags = wordSize === 8 ? wideFlags : reader.u32();
  reader.skip(wordSize);
  return { type, flags, offset, address, physicalAddress, fileSize, size };
}

function damaged(name: string, reason: string): UserError {
  return new UserError(`${name} is a damaged ELF file: ${reason}. Build or copy it again.`);
}

function checkType(header: Header, name: string): void {
  if (header.type === FileType.Relocatable) {
    const flag = header.wordSize === 4 ? ' -m32' : '';
    throw new UserError(`${name} is an object file. Link it first, as with 'gcc${flag} -static ${name} -o program'.`);
  }
  if (header.type === FileType.Core) throw new UserError(`${name} is a core dump. Give the program itself.`);
  if (header.type !== FileType.Executable && header.type !== FileType.Shared) {
    throw damaged(name, `its type is ${header.type}`);
  }
}

function readSegment(bytes: Uint8Array, name: string, wordSize: number, header: ProgramHeader): ImageSegment {
  const { address, physicalAddress, size, fileSize, offset, flags } = header;
  if (fileSize > size) throw damaged(name, 'a segment is smaller than its contents');
  if (address + size > (wordSize === 4 ? 2 ** 32 : 2 ** 47)) throw damaged(name, 'a segment is outside user memory');
  return {
    address,
    physicalAddress,
    size,
    bytes: fileSize === 0 ? new Uint8Array() : new Reader(bytes, offset).take(fileSize),
    writable: (flags & WRITABLE) !== 0,
    executable: (flags & EXECUTABLE) !== 0,
  };
}

/** An ELF file as the dynamic linker maps it. */
export interface ElfObject extends ProgramImage {
  /** The link-time address of the code at a page-aligned file offset. */
  codeAddressAt(offset: number): number | undefined;
}

function parse(bytes: Uint8Array, name: string): ElfObject {
  const header = readHeader(bytes, name);
  checkType(header, name);
  const { wordSize, entry, headersOffset, headerSize, headerCount } = header;
  if (headerSize !== (wordSize === 4 ? 32 : 56)) throw damaged(name, 'its program headers have the wrong size');
  const reader = new Reader(bytes, headersOffset);
  const headers = Array.from({ length: headerCount }, () => readProgramHeader(reader, wordSize));
  const find = (type: SegmentType): ProgramHeader | undefined => headers.find((each) => each.type === type);
  const loads = headers.filter((each) => each.type === SegmentType.Load && each.size > 0);
  if (loads.length === 0) throw damaged(name, 'it has nothing to load');
  const [interpreter, stack] = [find(SegmentType.Interpreter), find(SegmentType.GnuStack)];
  return {
    name,
    bitness: wordSize === 4 ? 32 : 64,
    entry,
    segments: loads.map((each) => readSegment(bytes, name, wordSize, each)),
    symbols: new ElfSymbols(bytes, header.sections),
    elf: {
      positionIndependent: header.type === FileType.Shared,
      interpreter: interpreter && new Reader(bytes, interpreter.offset).string(),
      headersAddress: find(SegmentType.Headers)?.address ?? loads[0].address - loads[0].offset + headersOffset,
      headerSize,
      headerCount,
      // Linux takes a 32-bit program that does not say to need one.
      executableStack: stack ? (stack.flags & EXECUTABLE) !== 0 : wordSize === 4,
    },
    codeAddressAt(offset: number): number | undefined {
      const load = loads.find((each) => each.flags & EXECUTABLE && each.offset - (each.offset % 4096) === offset);
      return load && load.address - load.offset + offset;
    },
  };
}

/** Reads an executable or a shared library. */
export function readElfObject(bytes: Uint8Array, name: string): ElfObject {
  if (!isElf(bytes)) throw new UserError(`${name} is ${describeForeign(bytes) ?? `not an ELF file. ${REBUILD}`}`);
  const object = unlessMalformed(() => parse(bytes, name));
  if (!object) throw damaged(name, `it is cut short at ${bytes.length} bytes`);
  return object;
}

/** Reads a program to run. Symbols and source lines are read when first asked for. */
export function readElf(bytes: Uint8Array, name: string): ProgramImage {
  const image = readElfObject(bytes, name);
  const { entry, segments, elf } = image;
  if (entry === 0 && elf?.positionIndependent) {
    throw new UserError(`${name} is a shared library with no entry point. Give a program that links to it.`);
  }
  if (!segments.some(({ address, bytes }) => entry >= address && entry < address + bytes.length)) {
    throw damaged(name, 'it has no code at its entry point');
  }
  return image;
}
