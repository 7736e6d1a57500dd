/** One 64-byte record of a ChampSim trace. The layout and the rules for branches are those of ChampSim's own reader. */
import { Flow } from '../../src/decode/instruction.ts';

export const RECORD_BYTES = 64;

/** The only register numbers with a meaning. */
export enum Special {
  StackPointer = 6,
  Flags = 25,
  InstructionPointer = 26,
}

const OFFSETS = { isBranch: 8, taken: 9, written: 10, read: 12, stores: 16, loads: 32 };
/** A double holds no more, and the processors that made these traces use no more. */
const HIGH_ADDRESS_BITS = 0xffff;

export class TraceRecord {
  private view: DataView = new DataView(new ArrayBuffer(0));
  private at = 0;

  moveTo(view: DataView, index: number): this {
    this.view = view;
    this.at = index * RECORD_BYTES;
    return this;
  }

  get address(): number {
    return this.addressAt(0);
  }

  get isTaken(): boolean {
    return this.view.getUint8(this.at + OFFSETS.taken) !== 0;
  }

  /**
   * The format has no checksum, but tracers write these two bytes as booleans, and nothing runs at address 0.
   * ChampSim's converter of CVP-1 traces leaves `taken` unset until the first branch.
   */
  get isPlausible(): boolean {
    const { view, at } = this;
    const isBranch = view.getUint8(at + OFFSETS.isBranch);
    return this.address !== 0 && (isBranch === 0 || (isBranch === 1 && view.getUint8(at + OFFSETS.taken) <= 1));
  }

  /** The first address that it reads or writes, or 0. */
  get load(): number {
    return this.firstAddress(OFFSETS.loads, RECORD_BYTES);
  }

  get store(): number {
    return this.firstAddress(OFFSETS.stores, OFFSETS.loads);
  }

  /** All six register bytes as one number. */
  get registers(): number {
    const { view, at } = this;
    return view.getUint16(at + OFFSETS.written) * 2 ** 32 + view.getUint32(at + OFFSETS.read);
  }

  get written(): number[] {
    return this.registersIn(OFFSETS.written, OFFSETS.read);
  }

  get read(): number[] {
    return this.registersIn(OFFSETS.read, OFFSETS.stores);
  }

  private addressAt(offset: number): number {
    const { view, at } = this;
    return view.getUint32(at + offset, true) + (view.getUint32(at + offset + 4, true) & HIGH_ADDRESS_BITS) * 2 ** 32;
  }

  private firstAddress(from: number, to: number): number {
    let address = 0;
    for (let offset = from; address === 0 && offset < to; offset += 8) address = this.addressAt(offset);
    return address;
  }

  private registersIn(from: number, to: number): number[] {
    const numbers = Array.from({ length: to - from }, (_, index) => this.view.getUint8(this.at + from + index));
    return [...new Set(numbers)].filter((number) => number !== 0);
  }
}

/**
 * It comes from the registers, not from the record's branch byte, which Pin's tracer leaves 0 for calls and returns. A
 * branch of no known kind counts as conditional. Unlike ChampSim, we take a jump or call that loads for an indirect one:
 * `jmp [rip+x]`, as in a PLT, has the registers of a direct jump.
 */
export function flowOf(written: readonly number[], read: readonly number[], loads: boolean): Flow {
  if (!written.includes(Special.InstructionPointer)) return Flow.Next;
  const [stack, flags, pointer] = [Special.StackPointer, Special.Flags, Special.InstructionPointer].map((register) =>
    read.includes(register),
  );
  const other = read.some((register) => !(register in Special));
  if (!stack && !flags && !other) return loads ? Flow.IndirectJump : Flow.Jump;
  if (!stack && !flags && !pointer) return Flow.IndirectJump;
  if (!stack || !written.includes(Special.StackPointer)) return Flow.Conditional;
  if (!pointer) return Flow.Return;
  if (flags) return Flow.Conditional;
  return other || loads ? Flow.IndirectCall : Flow.Call;
}
