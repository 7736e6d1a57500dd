/** The exchanges. Each stores to memory first, since the address may depend on a register that it also writes. */
import { Gpr, type MemoryOperand } from '../../decode/instruction.ts';
import { addressOf } from '../address.ts';
import { GeneralProtection } from '../faults.ts';
import { formatAddress } from '../linear.ts';
import type { Compile, Semantics } from '../semantics.ts';
import { add, type Operation, subtract } from './alu.ts';
import { Place, placesOf } from './place.ts';

function exchanging(operate: Operation): Compile {
  return (instruction, cpu) => {
    const [target, source] = placesOf(instruction, cpu, 'update');
    // Where both are one register, the target's value must be the one that stays.
    const [first, second] = target.isInMemory ? [target, source] : [source, target];
    return () => {
      target.load();
      source.load();
      const { low, high } = target;
      operate(target, source, cpu.flags);
      source.set(low, high);
      first.store();
      second.store();
    };
  };
}

/** When the comparison fails, memory is written back unchanged, but a register is left alone. */
const cmpxchg: Compile = (instruction, cpu) => {
  const [target, source] = placesOf(instruction, cpu, 'update');
  const accumulator = Place.register(cpu, Gpr.Ax, target.size);
  return () => {
    target.load();
    source.load();
    accumulator.load();
    subtract(accumulator, target, cpu.flags);
    if (accumulator.isZero) {
      target.write(source.low, source.high);
    } else {
      if (target.isInMemory) target.store();
      accumulator.write(target.low, target.high);
    }
  };
};

/** CMPXCHG8B and CMPXCHG16B. */
const compareExchangePair: Compile = (instruction, cpu) => {
  const operand = instruction.operands[0] as MemoryOperand;
  const { size } = operand;
  const address = addressOf(instruction, cpu, operand, 'write');
  const words = new Int32Array(size / 4);
  const bytes = new Uint8Array(words.buffer);
  const halves = size / 8;
  const dwordIn = (lower: Gpr, upper: Gpr, index: number): number => {
    const register = index < halves ? lower : upper;
    return index % halves === 0 ? cpu.low(register) : cpu.upper(register);
  };
  return () => {
    const at = address();
    if (size === 16 && at % 16 !== 0) throw new GeneralProtection(`${formatAddress(at)} is not a multiple of 16`);
    cpu.bus.checkWrite(at, size, size);
    cpu.bus.readBlock(at, bytes, 0, size);
    const isEqual = words.every((word, index) => word === dwordIn(Gpr.Ax, Gpr.Dx, index));
    if (isEqual) {
      for (let index = 0; index < words.length; index++) words[index] = dwordIn(Gpr.Bx, Gpr.Cx, index);
    } else {
      cpu.set64(Gpr.Ax, words[0], size === 16 ? words[1] : 0);
      cpu.set64(Gpr.Dx, words[halves], size === 16 ? words[3] : 0);
    }
    cpu.bus.writeBlock(at, bytes, 0, size);
    cpu.flags.setZero(isEqual);
  };
};

export const exchanges: Semantics = {
  xchg: exchanging((target, source) => target.set(source.low, source.high)),
  xadd: exchanging(add),
  cmpxchg,
  cmpxchg8b: compareExchangePair,
  cmpxchg16b: compareExchangePair,
};
