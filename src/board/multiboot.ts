/** Loads a kernel and starts it as a Multiboot loader does (Multiboot Specification 0.6.96, section 3). */
import { formatAddress } from '../core/linear.ts';
import { flatDescriptor } from '../core/segments.ts';
import { Cr0 } from '../core/system/registers.ts';
import { Gpr, Segment } from '../decode/instruction.ts';
import type { ImageSegment, ProgramImage } from '../program/image.ts';
import { UserError } from '../support/errors.ts';
import { memoryMapEntry, USABLE_MEMORY } from './bios.ts';
import type { Machine } from './machine.ts';
import { type BoardMemory, LOW_RAM_BYTES, MIB, RAM_BYTES } from './physical-memory.ts';

const LOADER_MAGIC = 0x2badb002;
const CODE_SELECTOR = 0x08;
const DATA_SELECTOR = 0x10;
/** Two flat segments. A kernel may not count on them, but many reload a segment register before they load a GDT. */
const GDT = Int32Array.of(0, 0, 0xffff, 0x00cf9b00, 0xffff, 0x00cf9300);

/** What the loader leaves in low memory. The stack grows down from the start of it. */
enum Address {
  Information = 0x9000,
  MemoryMap = 0x9100,
  Gdt = 0x9200,
  CommandLine = 0x9300,
  End = 0x10000,
}

/** Doublewords of the information, after its flags and the two sizes of memory. */
enum Field {
  CommandLine = 4,
  MemoryMap = 11,
  End = 13,
}

/** The information has the memory sizes, a command line and a memory map. */
const INFORMATION_FLAGS = 0x45;

function loadSegment(memory: BoardMemory, name: string, segment: ImageSegment): void {
  const { physicalAddress: start = segment.address, bytes, size } = segment;
  const end = start + size;
  const isInRam = USABLE_MEMORY.some(([first, length]) => start >= first && end <= first + length);
  if (!isInRam || (start < Address.End && end > Address.Information)) {
    throw new UserError(
      `${name} asks to be loaded at ${formatAddress(start)} to ${formatAddress(end)}, where the board has no free RAM. ` +
        `Link it between 1 MiB and ${RAM_BYTES / MIB} MiB, as with ld -Ttext-segment=0x100000.`,
    );
  }
  memory.load(start, bytes);
}

export function startKernel({ core: { cpu }, memory }: Machine, image: ProgramImage, args: readonly string[]): void {
  for (const segment of image.segments) loadSegment(memory, image.name, segment);
  const commandLine = new TextEncoder().encode([image.name, ...args].join(' '));
  if (commandLine.length >= Address.End - Address.CommandLine) {
    throw new UserError(`A kernel's command line must be under ${Address.End - Address.CommandLine} bytes.`);
  }
  const map = Int32Array.from(USABLE_MEMORY.map(memoryMapEntry).flatMap((entry) => [entry.byteLength, ...entry]));
  const sizesKiB = [LOW_RAM_BYTES / 1024, (RAM_BYTES - MIB) / 1024];
  const information = new Int32Array(Field.End);
  information.set([INFORMATION_FLAGS, ...sizesKiB]);
  information[Field.CommandLine] = Address.CommandLine;
  information.set([map.byteLength, Address.MemoryMap], Field.MemoryMap);
  memory.load(Address.Information, information);
  memory.load(Address.MemoryMap, map);
  memory.load(Address.Gdt, GDT);
  memory.load(Address.CommandLine, commandLine);

  cpu.system.cr0 = Cr0.Protected | Cr0.ExtensionType;
  cpu.system.gdtr = { base: Address.Gdt, limit: GDT.byteLength - 1 };
  cpu.system.idtr = { base: 0, limit: 0 };
  for (const register of cpu.segments) register.load(DATA_SELECTOR, flatDescriptor('data', 0));
  cpu.segments[Segment.Cs].load(CODE_SELECTOR, flatDescriptor(32, 0));
  cpu.set32(Gpr.Ax, LOADER_MAGIC);
  cpu.set32(Gpr.Bx, Address.Information);
  cpu.set32(Gpr.Dx, 0);
  cpu.set32(Gpr.Sp, Address.Information);
  cpu.ip = image.entry;
  cpu.updateMode();
}
