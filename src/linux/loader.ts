/** What execve does: maps a program and its dynamic linker, and builds the first stack (System V ABI, section 3.4). */
import { PAGE_SIZE, Permission } from '../core/memory.ts';
import { Gpr } from '../decode/instruction.ts';
import { readElf } from '../program/elf.ts';
import type { ProgramImage } from '../program/image.ts';
import { UserError } from '../support/errors.ts';
import { attempt } from './errno.ts';
import { STACK_BYTES, TICKS_PER_SECOND, USER_ID } from './facts.ts';
import { readWhole } from './files/sandbox.ts';
import type { Kernel } from './kernel.ts';
import { printable } from './notes.ts';
import { roundDown, roundUp, UserMemory, utf8 } from './user-memory.ts';

const POSITION_INDEPENDENT_BASE = 0x400000;
/**
 * FPU, TSC, CX8 and CMOV, which every model has. A model's own CPUID bits would put a difference between machines into
 * the memory of a program that never asked; the C libraries run CPUID themselves.
 */
const BASELINE_CAPABILITIES = 0x8111;

enum Auxiliary {
  End = 0,
  Headers = 3,
  HeaderSize = 4,
  HeaderCount = 5,
  PageSize = 6,
  InterpreterBase = 7,
  Flags = 8,
  Entry = 9,
  User = 11,
  EffectiveUser = 12,
  Group = 13,
  EffectiveGroup = 14,
  Platform = 15,
  Capabilities = 16,
  ClockTicks = 17,
  Secure = 23,
  Random = 25,
  ProgramName = 31,
}

export interface Invocation {
  /** With the program's name first. */
  readonly args: readonly string[];
  /** As NAME=value. */
  readonly environment: readonly string[];
}

function extentOf({ segments }: ProgramImage): { start: number; end: number } {
  return {
    start: roundDown(
      segments.reduce((low, { address }) => Math.min(low, address), Infinity),
      PAGE_SIZE,
    ),
    end: roundUp(
      segments.reduce((high, { address, size }) => Math.max(high, address + size), 0),
      PAGE_SIZE,
    ),
  };
}

function mapImage(
  { space, symbols }: Kernel,
  image: ProgramImage,
  bias: number,
  path: string,
  isLibrary: boolean,
): void {
  const { memory } = space;
  const extent = extentOf(image);
  if (extent.end + bias > space.top) throw new UserError(`${image.name} does not fit in a process's address space.`);
  for (const { address, size, bytes, writable, executable } of image.segments) {
    const [start, end] = [roundDown(address + bias, PAGE_SIZE), roundUp(address + bias + size, PAGE_SIZE)];
    const permissions = Permission.Read | (writable ? Permission.Write : 0) | (executable ? Permission.Execute : 0);
    // A page that two segments share keeps its contents, and allows what either does.
    let free = start;
    for (const taken of [...memory.regionsWithin(start, end - start), { start: end, end, permissions }]) {
      space.map(free, taken.start - free, permissions);
      space.protect(taken.start, taken.end - taken.start, taken.permissions | permissions);
      free = taken.end;
    }
    memory.write(address + bias, bytes, Permission.None);
  }
  const [start, end] = [extent.start + bias, extent.end + bias];
  space.label({ start, end, path, offset: 0 });
  symbols.add(start, end, { table: image.symbols, bias }, isLibrary ? path : undefined);
}

function readInterpreter({ sandbox }: Kernel, image: ProgramImage, path: string): ProgramImage {
  const bytes = attempt(() => readWhole(sandbox.resolve(path, { quiet: true })));
  const name = printable(path);
  if (!bytes) {
    throw new UserError(
      `${image.name} needs the dynamic linker ${name}, which is not in the library folders. ` +
        'Give a folder that holds it with --sysroot DIR, or link with -static.',
    );
  }
  const interpreter = readElf(bytes, name);
  if (interpreter.bitness === image.bitness) return interpreter;
  throw new UserError(`${image.name} is ${image.bitness}-bit, but its dynamic linker ${name} is not. Check --sysroot.`);
}

/** Returns where the dynamic linker is, and its entry point. */
function loadInterpreter(kernel: Kernel, image: ProgramImage, path: string): { bias: number; entry: number } {
  const interpreter = readInterpreter(kernel, image, path);
  const { start, end } = extentOf(interpreter);
  const bias = interpreter.elf?.positionIndependent ? kernel.space.findFree(end - start) - start : 0;
  mapImage(kernel, interpreter, bias, path, true);
  return { bias, entry: interpreter.entry + bias };
}

function buildStack(kernel: Kernel, { args, environment }: Invocation, fromImage: readonly number[][]): void {
  const { cpu, space, random } = kernel;
  const user = new UserMemory(cpu.memory, cpu.bitness === 64 ? 8 : 4);
  const room = STACK_BYTES / 4;
  if ([...args, ...environment].reduce((sum, text) => sum + utf8(text).length + 1 + user.wordSize, 0) > room) {
    throw new UserError(`The arguments and environment take more than ${room / 2 ** 20} MiB. Pass the data in a file.`);
  }
  let top = space.stack.end - user.wordSize;
  const push = (bytes: Uint8Array): number => {
    top -= bytes.length;
    user.write(top, bytes);
    return top;
  };
  const pushText = (text: string): number => push(utf8(`${text}\0`));
  const pushAll = (texts: readonly string[]): number[] => texts.toReversed().map(pushText).reverse();
  const [programName, environmentPointers, argumentPointers] = [pushText(args[0]), pushAll(environment), pushAll(args)];
  const auxiliary = [
    [Auxiliary.Capabilities, BASELINE_CAPABILITIES],
    [Auxiliary.PageSize, PAGE_SIZE],
    [Auxiliary.ClockTicks, TICKS_PER_SECOND],
    ...fromImage,
    [Auxiliary.Flags, 0],
    ...[Auxiliary.User, Auxiliary.EffectiveUser, Auxiliary.Group, Auxiliary.EffectiveGroup].map((key) => [
      key,
      USER_ID,
    ]),
    [Auxiliary.Secure, 0],
    [Auxiliary.Random, push(random.bytes(16))],
    [Auxiliary.ProgramName, programName],
    [Auxiliary.Platform, pushText(cpu.bitness === 64 ? 'x86_64' : 'i686')],
    [Auxiliary.End, 0],
  ];
  const words = [args.length, ...argumentPointers, 0, ...environmentPointers, 0, ...auxiliary.flat()];
  const stackPointer = roundDown(top - words.length * user.wordSize, 16);
  user.writeWords(stackPointer, words);
  cpu.setPointer(Gpr.Sp, stackPointer);
}

export function loadImage(kernel: Kernel, image: ProgramImage, invocation: Invocation): void {
  const { cpu, space, sandbox } = kernel;
  const { elf } = image;
  const extent = extentOf(image);
  const bias = elf?.positionIndependent ? POSITION_INDEPENDENT_BASE - extent.start : 0;
  mapImage(kernel, image, bias, sandbox.programPath ?? image.name, false);
  space.heap = { start: extent.end + bias, end: extent.end + bias };
  space.mapStack(elf?.executableStack ?? false);
  const interpreter = elf?.interpreter === undefined ? undefined : loadInterpreter(kernel, image, elf.interpreter);
  const fromElf = elf && [
    [Auxiliary.Headers, elf.headersAddress + bias],
    [Auxiliary.HeaderSize, elf.headerSize],
    [Auxiliary.HeaderCount, elf.headerCount],
    [Auxiliary.InterpreterBase, interpreter?.bias ?? 0],
  ];
  buildStack(kernel, invocation, [...(fromElf ?? []), [Auxiliary.Entry, image.entry + bias]]);
  cpu.ip = interpreter?.entry ?? image.entry + bias;
}
