/**
 * Runs direct forms, one after another. It stops before anything out of the ordinary, such as a fault, a misaligned access or a
 * store to code, and leaves that instruction to its closure.
 */
import { Gpr, Segment } from '../../decode/instruction.ts';
import { Event, type InstructionBatch, WRITE_ACCESS } from '../../stream/instructions.ts';
import { isSmallSum } from '../address.ts';
import type { CodeCache, Step } from '../code-cache.ts';
import { type Cpu, slotOf } from '../cpu.ts';
import { borrowsOf, carriesOf, summaryOf } from '../halves.ts';
import { PAGE_SIZE } from '../linear.ts';
import { Operation, Stage } from './form.ts';

/** Adds entries to the batch until it has `limit`. Returns the first step that it did not run. */
export type DirectRunner = (first: Step, limit: number) => Step;

/**
 * The engine compiles the closure for the very arrays that it captures, which saves a third of its time. It is one long function
 * since the engine inlines only so much, and a call costs as much as an instruction.
 */
export function directRunner(cpu: Cpu, code: CodeCache, batch: InstructionBatch): DirectRunner {
  const { gpr, flags, bus, memory } = cpu;
  const { readableFrames, writableFrames } = memory;
  const { id, events, next, accessEnd, accessAddress, accessSize } = batch;
  const [data, extra, stack] = [Segment.Ds, Segment.Es, Segment.Ss].map((segment) => cpu.segments[segment]);
  const [sp, written, inPage] = [slotOf(Gpr.Sp), WRITE_ACCESS, PAGE_SIZE - 1];

  /** Where an aligned address lies in memory, if its translation is cached; otherwise 0. */
  const offsetOf = (frames: Int32Array, address: number, size: number): number => {
    const frame = frames[address >>> 12];
    return frame === 0 || (address & (size - 1)) !== 0 ? 0 : frame | (address & inPage);
  };

  return (first, limit) => {
    const { view } = memory;
    const isLong = cpu.bitness === 64;
    const isFlat = isLong || (data.isFlat && extra.isFlat && stack.isFlat);
    const barred = isFlat ? Stage.Closure : Stage.Closure | Stage.Load | Stage.Store;
    const end = limit | 0;
    let { count } = batch;
    let committed = bus.count;
    let step = first;

    // Nothing changes the processor's state before the last `break` that an instruction can meet.
    instructions: for (; count < end; count++) {
      const { form } = step;
      const { stages } = form;
      if ((stages & barred) !== 0) break;

      let left = (stages & Stage.ReadLeft) !== 0 ? gpr[form.target] : 0;
      let right = (stages & Stage.ReadRight) !== 0 ? gpr[form.source] : form.low;
      let upperLeft = 0;
      let upperRight = 0;
      if ((stages & Stage.Wide) !== 0) {
        upperLeft = gpr[form.target + 1];
        upperRight = form.size === 8 ? gpr[form.source + 1] | form.high : 0;
      }

      let accesses = committed;
      let address = 0;
      let storeAt = 0;
      if ((stages & (Stage.Address | Stage.Stack)) !== 0) {
        const { size } = form;
        address = (gpr[form.base] + form.displacement) | 0;
        if ((stages & Stage.Index) !== 0) address = (address + (gpr[form.index] << form.indexShift)) | 0;
        if ((stages & Stage.LongAddress) !== 0 && !isSmallSum(gpr, form.base, form.index, address)) break;
        if ((stages & Stage.Load) !== 0) {
          const at = offsetOf(readableFrames, address, size);
          if (at === 0) break;
          const value = size >= 4 ? view.getInt32(at, true) : size === 1 ? view.getUint8(at) : view.getUint16(at, true);
          const upperValue = size === 8 ? view.getInt32(at + 4, true) : 0;
          if ((stages & Stage.LoadLeft) !== 0) {
            left = value;
            upperLeft = upperValue;
          } else {
            right = value;
            upperRight = upperValue;
          }
          accessAddress[accesses] = address >>> 0;
          accessSize[accesses++] = size;
        }
        if ((stages & Stage.Stack) !== 0) {
          address = (gpr[sp] + form.stackChange) | 0;
          if (isLong && (gpr[sp + 1] | ((gpr[sp] | address) >> 31)) !== 0) break;
        }
        if ((stages & Stage.Store) !== 0) {
          storeAt = offsetOf(writableFrames, address, size);
          if (storeAt === 0) break;
          accessAddress[accesses] = address >>> 0;
          accessSize[accesses++] = size | written;
        }
      }

      let { following } = step;
      let result = right;
      let upper = upperRight;
      let carries = 0;
      let upperCarries = 0;
      switch (form.operation) {
        case Operation.Move:
          break;
        case Operation.ZeroExtend:
          result = right & (-1 >>> form.narrowing);
          break;
        case Operation.SignExtend:
          result = (right << form.narrowing) >> form.narrowing;
          upper = (stages & Stage.Wide) !== 0 ? result >> 31 : 0;
          break;
        case Operation.MoveIf:
          if (flags.holds(form.condition)) break;
          result = left;
          upper = upperLeft;
          break;
        case Operation.SetIf:
          result = flags.holds(form.condition) ? 1 : 0;
          break;
        case Operation.LoadAddress:
          result = address;
          break;
        case Operation.Add:
          result = (left + right) | 0;
          carries = carriesOf(left, right, result);
          if ((stages & Stage.Wide) === 0) break;
          upper = (upperLeft + upperRight + (carries >>> 31)) | 0;
          upperCarries = carriesOf(upperLeft, upperRight, upper);
          break;
        case Operation.Subtract:
          result = (left - right) | 0;
          carries = borrowsOf(left, right, result);
          if ((stages & Stage.Wide) === 0) break;
          upper = (upperLeft - upperRight - (carries >>> 31)) | 0;
          upperCarries = borrowsOf(upperLeft, upperRight, upper);
          break;
        case Operation.And:
          result = left & right;
          upper = upperLeft & upperRight;
          break;
        case Operation.Or:
          result = left | right;
          upper = upperLeft | upperRight;
          break;
        case Operation.Xor:
          result = left ^ right;
          upper = upperLeft ^ upperRight;
          break;
        case Operation.Multiply: {
          const factor = (stages & Stage.ReadLeft) !== 0 ? left : form.low;
          result = Math.imul(factor, right);
          const overflow = factor * right === result ? 0 : 1;
          flags.setResult(result, overflow, overflow);
          break;
        }
        case Operation.ShiftLeft: {
          if ((right & 31) === 0) break instructions;
          const carry = (left << (right - 1)) >>> 31;
          result = left << right;
          flags.setResult(result, carry, (result >>> 31) ^ carry);
          break;
        }
        case Operation.ShiftRight:
        case Operation.ShiftArithmetic:
          if ((right & 31) === 0) break instructions;
          result = form.operation === Operation.ShiftRight ? (left >>> right) | 0 : left >> right;
          flags.setResult(result, (left >> (right - 1)) & 1, (result ^ (result << 1)) >>> 31);
          break;
        case Operation.Jump:
          if (!flags.holds(form.condition)) break;
          following = step.target;
          if (following.address !== right >>> 0 || upperRight !== 0) {
            const recent = upperRight === 0 ? code.recentAt(right >>> 0) : undefined;
            if (recent === undefined) break instructions;
            following = step.target = recent;
          }
          result = form.returnAddress;
          events[count] = Event.Taken;
      }

      if ((stages & Stage.SetFlags) !== 0) {
        const { narrowing } = form;
        const carry = (stages & Stage.KeepCarry) !== 0 ? flags.carry : 0;
        if ((stages & Stage.Wide) !== 0) flags.setArithmetic(summaryOf(result, upper), upperCarries, carries);
        else flags.setArithmetic((result << narrowing) >> narrowing, carries << narrowing, carries);
        if ((stages & Stage.KeepCarry) !== 0) flags.setCarry(carry);
      }
      if ((stages & Stage.Stack) !== 0) {
        gpr[sp] = address;
        gpr[sp + 1] = 0;
      }
      if ((stages & Stage.SetRegister) !== 0) {
        gpr[form.target] = result;
        gpr[form.target + 1] = upper;
      } else if ((stages & Stage.Store) !== 0) {
        const { size } = form;
        if (size >= 4) view.setInt32(storeAt, result, true);
        else if (size === 1) view.setInt8(storeAt, result);
        else view.setInt16(storeAt, result, true);
        if (size === 8) view.setInt32(storeAt + 4, upper, true);
      } else if ((stages & Stage.MergeRegister) !== 0) {
        gpr[form.target] ^= (gpr[form.target] ^ result) & (-1 >>> form.narrowing);
      }

      id[count] = step.id;
      next[count] = following.address;
      accessEnd[count] = committed = accesses;
      step = following;
    }
    batch.count = count;
    bus.count = committed;
    return step;
  };
}
