/** Runs the oracle's cases on our core, and says how two results differ. */
import { compile } from '../../src/core/compile.ts';
import type { Cpu } from '../../src/core/cpu.ts';
import { Fault, PageFault } from '../../src/core/faults.ts';
import { highOf } from '../../src/core/linear.ts';
import { PAGE_SIZE, Permission } from '../../src/core/memory.ts';
import { readFxsaveImage, writeFxsaveImage } from '../../src/core/x87/images.ts';
import { decode } from '../../src/decode/decoder.ts';
import { Event } from '../../src/stream/instructions.ts';
import { AREA_SIZE, CODE, DATA, Machine as Harness, STACK } from '../core/harness.ts';
import { At, CODE_ADDRESS, DATA_PAGE, DATA_SIZE, type Machine, NO_TRAP, TRAP_FLAG } from './machine.ts';

export class CoreProcessor {
  readonly cpu: Cpu;

  /** In 32-bit mode the cases must be `portable`, with the upper halves of the registers zero. */
  constructor({ bitness = 64, model = {} } = {}) {
    this.cpu = new Harness({ bitness, model }).cpu;
    for (const area of [CODE, DATA, STACK]) this.cpu.memory.unmap(area, AREA_SIZE);
    this.cpu.memory.map(DATA_PAGE, PAGE_SIZE, Permission.Read | Permission.Write);
  }

  /** The state after a case, as `HostProcessor.run` gives it. */
  run(before: Machine): Machine {
    const { cpu } = this;
    const after = before.clone();
    const { view } = after;
    const frame = cpu.memory.translate(DATA_PAGE, Permission.Write);
    const data = frame + PAGE_SIZE - DATA_SIZE;
    cpu.memory.bytes.fill(0, frame, data).set(before.data, data);
    for (let slot = 0; slot < 32; slot++) cpu.gpr[slot] = view.getInt32(At.Registers + 4 * slot, true);
    cpu.eflags = before.flags;
    readFxsaveImage(cpu, before.bytes, true);

    const fault = this.execute(before);

    for (let slot = 0; slot < 32; slot++) view.setInt32(At.Registers + 4 * slot, cpu.gpr[slot], true);
    after.flags = cpu.eflags;
    after.data.set(cpu.memory.bytes.subarray(data, data + DATA_SIZE));
    writeFxsaveImage(cpu, after.bytes, true);
    setAddress(view, At.Next, cpu.ip);
    view.setInt32(At.Trap, fault?.vector ?? NO_TRAP, true);
    view.setInt32(At.ErrorCode, fault?.errorCode ?? 0, true);
    if (fault instanceof PageFault) setAddress(view, At.FaultAddress, fault.address);
    return after;
  }

  /** Goes round the code cache, which would keep every one of millions of cases. */
  private execute({ code, flags }: Machine): Fault | undefined {
    const { cpu } = this;
    cpu.ip = CODE_ADDRESS;
    cpu.isRepeating = false;
    do {
      const address = cpu.ip;
      const instruction = decode(code.subarray(address - CODE_ADDRESS), address, cpu.bitness);
      if (instruction === undefined) throw new Error('the case ends in the middle of an instruction');
      cpu.events = cpu.bus.count = 0;
      try {
        compile(instruction, cpu).execute();
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        cpu.ip = address;
        return error;
      }
      if (!(cpu.events & (Event.Taken | Event.Redirect | Event.Unfinished))) cpu.ip = address + instruction.length;
    } while (!(flags & TRAP_FLAG) && cpu.ip >= CODE_ADDRESS && cpu.ip < CODE_ADDRESS + code.length);
    return undefined;
  }
}

function setAddress(view: DataView, offset: number, address: number): void {
  view.setInt32(offset, address | 0, true);
  view.setInt32(offset + 4, highOf(address), true);
}

type Field = readonly [name: string, offset: number, size: number];

const series = (count: number, size: number, field: (index: number) => [string, number]): Field[] =>
  Array.from({ length: count }, (_, index) => [...field(index), size]);

const GPR_NAMES = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');

/** Vendors differ on FXSAVE's last-instruction fields and MXCSR mask, so those are left out. */
const FIELDS: readonly Field[] = [
  ['trap', At.Trap, 4],
  ['next', At.Next, 8],
  ['faultAddress', At.FaultAddress, 8],
  ['flags', At.Flags, 4],
  ['control', At.Control, 2],
  ['status', At.Status, 2],
  ['tags', At.Tags, 1],
  ['mxcsr', At.Mxcsr, 4],
  ...series(16, 8, (index) => [GPR_NAMES[index], At.Registers + 8 * index]),
  ...series(8, 10, (index) => [`st${index}`, At.Stack + 16 * index]),
  ...series(16, 16, (index) => [`xmm${index}`, At.Xmm + 16 * index]),
  ...series(DATA_SIZE / 16, 16, (index) => [`data+${16 * index}`, At.Data + 16 * index]),
];

/** By field (`flags`, `status`, `rax`, `st0`, `xmm3`, `data+64`): true to skip it, or the bits of its first four bytes to skip. */
export type Ignore = Readonly<Record<string, boolean | number>>;

/** A line for each field that differs. */
export function differences(expected: Machine, actual: Machine, ignore: Ignore = {}): string[] {
  const lines: string[] = [];
  for (const [name, offset, size] of FIELDS) {
    for (let byte = 0; byte < size; byte++) {
      const changed = expected.bytes[offset + byte] ^ actual.bytes[offset + byte];
      if (changed === 0) continue;
      const skipped = ignore[name] ?? 0;
      if (skipped === true || (byte < 4 && (changed & ~(Number(skipped) >> (8 * byte))) === 0)) continue;
      lines.push(`${name}: expected ${expected.hex(offset, size)}, got ${actual.hex(offset, size)}`);
      break;
    }
  }
  return lines;
}

/** The instruction, as text and in hex, for a failure's message. */
export function describeCase({ code }: Machine): string {
  return `${decode(code, CODE_ADDRESS, 64)?.text} (${Buffer.from(code).toString('hex')})`;
}
