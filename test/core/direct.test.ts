/** Direct forms against the closures of the same instructions, which the other suites compare with real processors. */
import { expect, it } from 'vitest';
import { directFormOf } from '../../src/core/direct/choose.ts';
import { NO_DIRECT_FORM, Operation } from '../../src/core/direct/form.ts';
import { PAGE_SIZE, Permission } from '../../src/core/memory.ts';
import { flatDescriptor } from '../../src/core/segments.ts';
import { decode } from '../../src/decode/decoder.ts';
import { Segment, STATUS_FLAGS } from '../../src/decode/instruction.ts';
import { Random } from '../oracle/random.ts';
import { SCALE, SEED } from '../support/fuzz.ts';
import { ALL_FORMS } from './forms.ts';
import { CODE, DATA, Machine } from './harness.ts';

const CASES = 4000;
/** Each has a mapped page on either side. At these, a sum changes its sign or wraps. */
const PLACES = [DATA + PAGE_SIZE, 2 ** 31, 2 ** 32];

/** An environment that wraps an instruction leaves it no direct form. */
class ClosuresOnly extends Machine {
  adapt(_, usual) {
    return () => usual();
  }
}

function randomValue(random, bitness) {
  if (random.chance(0.25)) return random.edgeBits(bitness);
  if (random.chance(0.3)) return BigInt(8 * random.between(-2, 4));
  return BigInt.asUintN(bitness, BigInt(random.pick([PLACES[0], ...PLACES]) + 8 * random.between(-4, 4)));
}

function randomInstruction(random, bitness, cpu) {
  for (;;) {
    const { prefixes, rexW, opcode, group } = random.pick(ALL_FORMS);
    const rex = bitness === 64 && (rexW || random.chance(0.3)) ? [0x40 | (rexW ? 8 : 0) | random.below(8)] : [];
    const modrm = group < 0 ? random.below(256) : (random.below(256) & 0xc7) | (group << 3);
    const tail = Array.from({ length: 10 }, () => random.pick([0, 0, 0, 8, 0xf8, 0xff, random.below(256)]));
    const extra = random.chance(0.1) ? [random.pick([0x26, 0x2e, 0x36, 0x64, 0x66, 0x67])] : [];
    const bytes = Uint8Array.of(...extra, ...prefixes, ...rex, ...opcode, modrm, ...tail);
    const instruction = decode(bytes, CODE, bitness);
    if (instruction && directFormOf(instruction, cpu) !== NO_DIRECT_FORM) return instruction;
  }
}

function randomState(random, bitness, start) {
  const context = start.save();
  const halves = new BigUint64Array(context.gpr.buffer, 0, bitness / 4);
  for (const index of halves.keys()) halves[index] = randomValue(random, bitness);
  context.flags.status = random.dword() & STATUS_FLAGS;
  if (random.chance(0.05)) {
    const segment = context.segments[random.pick([Segment.Ds, Segment.Es, Segment.Ss])];
    segment.load(segment.selector, { ...flatDescriptor('data'), base: 8 });
  }
  context.ip = CODE;
  const data = new Uint8Array(BigUint64Array.from({ length: 16 }, () => randomValue(random, 64)).buffer);
  return { context, data };
}

function outcome(machine, { context, data }) {
  const { cpu, memory } = machine;
  cpu.restore(context);
  for (const place of PLACES) memory.write(place - data.length / 2, data);
  const { entries, lastFault } = machine.resume(1);
  const [{ events, next, accesses }] = entries;
  const stored = accesses.map(({ address, size }) => [...memory.read(address, size)]);
  const around = PLACES.map((place) => memory.read(place - data.length / 2, data.length).join());
  return JSON.stringify([events, next, accesses, stored, around, lastFault?.message, [...cpu.gpr], cpu.eflags, cpu.ip]);
}

it.each([32, 64])('gives the same state and stream as the closures in %i-bit code', (bitness) => {
  const random = new Random(SEED + bitness);
  const machines = [new ClosuresOnly({ bitness }), new Machine({ bitness })];
  const [reference, machine] = machines;
  for (const { memory } of machines) {
    for (const place of PLACES) memory.map(place - PAGE_SIZE, 2 * PAGE_SIZE, Permission.Read | Permission.Write);
  }
  const start = machine.cpu.save();
  const ranDirectly = new Set();
  for (let round = 0; round < CASES * SCALE; round++) {
    const instruction = randomInstruction(random, bitness, machine.cpu);
    const state = randomState(random, bitness, start);
    const compare = () => expect(outcome(machine, state), instruction.text).toBe(outcome(reference, state));
    for (const { memory } of machines) memory.write(CODE, instruction.bytes, Permission.None);
    // The first run finds the translations and the branch target, which a direct form needs at hand.
    compare();
    const step = machine.processor.code.stepAt(CODE);
    if (step.compiled === undefined) continue;
    const { execute, form } = step.compiled;
    let usedClosure = false;
    step.execute = step.compiled.execute = () => {
      usedClosure = true;
      execute();
    };
    compare();
    if (!usedClosure) ranDirectly.add(Operation[form.operation]);
  }
  expect([...ranDirectly].sort()).toEqual(
    Object.keys(Operation)
      .filter((key) => Number.isNaN(Number(key)))
      .sort(),
  );
});
