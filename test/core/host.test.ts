/** Random instances of every 64-bit integer form against the host processor, and of those that 32-bit mode shares. */

import { afterAll, beforeAll, expect, it } from 'vitest';
import { SystemFlag } from '../../src/core/flags.ts';
import { decode } from '../../src/decode/decoder.ts';
import { Flow, Gpr, STATUS_FLAGS } from '../../src/decode/instruction.ts';
import { CoreProcessor } from '../oracle/core.ts';
import { encodeRandom } from '../oracle/forms.ts';
import { HOST_TOOLS, HostProcessor } from '../oracle/host.ts';
import { CODE_ADDRESS, DATA_ADDRESS, DATA_END, dataOffset, NO_TRAP, TRAP_FLAG } from '../oracle/machine.ts';
import { Random } from '../oracle/random.ts';
import { SCALE, SEED } from '../support/fuzz.ts';
import { describeWith } from '../support/tools.ts';
import * as forms from './forms.ts';

const CASES_PER_FORM = 60;
const LOCK = 0xf0;

/** Loading a segment register or a far pointer could break the oracle itself; qemu.test.ts has those. */
const LOADS_SEGMENT = /^(Mov_Sreg|Pop[wq]_[FG]S|L[fgs]s_|Retf|Iret|(Call|Jmp)_m16)/;
const HOST_FORMS = forms.COMPARABLE_FORMS.filter((form) => form.mode64 && !LOADS_SEGMENT.test(form.name));

/** In these the stack, an address or a selector has a width or a value that depends on the mode. */
const DEPENDS_ON_MODE = /^(Push|Pop|Enter|Leave|Loop|J|Xlat|Movsxd)|moffs|Sreg|^Bt.?_rm\d+_r/;
const isPortable = (form) => form.mode32 && !DEPENDS_ON_MODE.test(form.name) && !forms.isString(form);

function randomPrefixes(form, random) {
  const prefixes = [];
  if (forms.isString(form) && random.chance(0.7)) prefixes.push(random.pick([0xf2, 0xf3]));
  if (/^(Movs[bwdq]|Cmps|Scas|Lods|Stos|Xlat)/.test(form.name) && random.chance(0.2)) prefixes.push(0x67);
  if (random.chance(0.05)) prefixes.push(random.pick([0x26, 0x36, 0x3e]));
  return prefixes;
}

function aimImpliedOperands(machine, instruction, address, random) {
  const { mnemonic, operands, repeat, addressSize } = instruction;
  const set = (register, value) =>
    machine.setRegister(register, BigInt(value) + (addressSize === 4 ? random.bits(32) << 32n : 0n));
  if (mnemonic === 'xlatb') set(Gpr.Bx, address - 128);
  if (/^(movs|cmps|scas|lods|stos)$/.test(mnemonic)) {
    set(Gpr.Si, address);
    set(Gpr.Di, forms.randomAddress(random));
    // Vendors differ on whether a repeat count of zero clears the upper halves.
    if (repeat !== 'none') set(Gpr.Cx, random.between(addressSize === 4 ? 1 : 0, random.chance(0.2) ? 150 : 8));
    if (random.chance(0.5)) {
      machine.data.fill(0x41, 0, random.between(256, 768));
      machine.setRegister(Gpr.Ax, 0x4141414141414141n);
    }
  }
  const [first, second] = operands;
  const isFree = (operand) => operand?.kind === 'register' && ![first.base, first.index].includes(operand.index);
  if (/^bt/.test(mnemonic) && first.kind === 'memory' && isFree(second)) {
    machine.setRegister(second.index, BigInt.asUintN(64, BigInt(random.between(-2000, 2000))));
  }
  if (/^(lar|lsl|verr|verw)$/.test(mnemonic)) {
    const selector = BigInt(random.pick([0, 3, 0x28, 0x2b, 0x33, 0x1003]));
    if (operands.at(-1).kind === 'memory') forms.poke(machine, address, selector, 2);
    else machine.setRegister(operands.at(-1).index, selector);
  }
  // Which of a bad target and a bad stack faults first is not defined.
  if (instruction.flow === Flow.IndirectCall) machine.setRegister(Gpr.Sp, BigInt(DATA_ADDRESS + 64));
  const top = Number(machine.register(Gpr.Sp));
  if (mnemonic === 'ret' && random.chance(0.7)) forms.poke(machine, top, random.bits(46), 8);
  // The oracle's own code could not run with AC set.
  if (mnemonic === 'popf' && top >= DATA_ADDRESS - 2 && top < DATA_END - 2) machine.bytes[dataOffset(top) + 2] &= ~4;
}

function randomCase(form, bitness, random) {
  // AMD's 16-bit MOVSXD reads four bytes and Intel's two, which shows at the end of a page.
  const address = form.name === 'Movsxd_r16_rm16' ? DATA_ADDRESS : forms.randomAddress(random);
  const before = forms.randomMachine(random, bitness, address);
  before.setRegister(Gpr.Sp, BigInt(forms.randomStackPointer(random)));
  const locks =
    /^(Add|Adc|Sub|Sbb|And|Or|Xor|Inc|Dec|Neg|Not|Xadd|Xchg|Cmp|Bt|Mov)/.test(form.name) && random.chance(0.1);
  const prefixes = [...(locks ? [LOCK] : []), ...randomPrefixes(form, random)];
  encodeRandom(form, before, random, { address, portable: bitness === 32, prefixes });
  const instruction = decode(before.code, CODE_ADDRESS, bitness);
  // A base register below zero wraps in one mode only, and a locked access across cache lines can trap on the host.
  const wraps = bitness === 32 && [0, 1, 2, 3, 5, 6, 7].some((register) => before.register(register) >> 32n);
  if (
    wraps ||
    instruction?.length !== before.code.length ||
    (address % 16 !== 0 && (locks || form.mnemonic === 'xchg'))
  ) {
    return randomCase(form, bitness, random);
  }
  aimImpliedOperands(before, instruction, address, random);
  forms.makeInteresting(before, instruction, address, random);
  if (instruction.flow !== Flow.Next || instruction.mnemonic === 'popf') before.flags |= TRAP_FLAG;
  return { before, instruction };
}

function excused({ mnemonic, repeat, operands }, expected) {
  if (mnemonic === 'popf') return { flags: SystemFlag.Trap };
  // Bits 16 to 19 of LAR's result are undefined.
  if (mnemonic === 'lar')
    return {
      [['rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi'][operands[0].index] ?? `r${operands[0].index}`]: 0xf0000,
    };
  if (expected.trap === NO_TRAP) return {};
  if (mnemonic === 'enter') return { ...forms.ALL_DATA, faultAddress: true };
  return repeat === 'none' ? {} : { flags: STATUS_FLAGS };
}

describeWith(HOST_TOOLS, 'integer instructions against the host processor', () => {
  let host: HostProcessor;
  beforeAll(() => {
    host = new HostProcessor();
  });
  afterAll(() => host.close());

  it.each([
    [64, HOST_FORMS],
    [32, HOST_FORMS.filter(isPortable)],
  ])('agree in %i-bit mode', (bitness, list) => {
    const random = new Random(SEED + bitness);
    const core = new CoreProcessor({ bitness });
    const failures = new Map();
    const completed = new Set();
    for (let round = 0; round < CASES_PER_FORM * SCALE; round += 20) {
      const cases = list.flatMap((form) =>
        Array.from({ length: 20 }, () => ({ form, ...randomCase(form, bitness, random) })),
      );
      for (const [index, expected] of host.run(cases.map(({ before }) => before)).entries()) {
        const { form, before, instruction } = cases[index];
        const lines = forms.definedDifferences(
          instruction,
          before,
          expected,
          core.run(before),
          excused(instruction, expected),
        );
        if (lines.length > 0) failures.set(form.name, lines.slice(0, 3));
        if (expected.trap === NO_TRAP) completed.add(form);
      }
    }
    expect([...failures.values()].flat()).toEqual([]);
    // A form whose every case faulted would have been compared in name only.
    expect(list.filter((form) => !completed.has(form) && !/^ud/.test(form.mnemonic)).map(({ name }) => name)).toEqual(
      [],
    );
  });
});
