/** Random instances of every 32-bit integer form against qemu-i386, with 16-bit addresses, segments and far transfers. */

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { UserSelector } from '../../src/core/cpu.ts';
import { Vector } from '../../src/core/faults.ts';
import { SystemFlag } from '../../src/core/flags.ts';
import { flatDescriptor, NULL_DESCRIPTOR } from '../../src/core/segments.ts';
import { decode } from '../../src/decode/decoder.ts';
import { Flag, Flow, Gpr, NO_REGISTER, Segment, STATUS_FLAGS } from '../../src/decode/instruction.ts';
import { CoreProcessor } from '../oracle/core.ts';
import { At, CODE_ADDRESS, DATA_ADDRESS, DATA_END, DATA_PAGE, Machine, NO_TRAP, TRAP_FLAG } from '../oracle/machine.ts';
import { Random } from '../oracle/random.ts';
import { SCALE, SEED } from '../support/fuzz.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import * as forms from './forms.ts';

const CASES_PER_FORM = 12;
/** The host cannot check these at all, so they get this many times more. */
const WEIGHT_OF_32_BIT_ONLY = 8;
const SOURCE = fileURLToPath(new URL('oracle32.c', import.meta.url));

/** The segment of oracle32.c that starts at the data page. */
const WINDOW = 0x33;
const DATA_SELECTORS = [0, 3, 0x20, UserSelector.Code32, 0x28, UserSelector.Data, UserSelector.Data, WINDOW, 0x1003];

const selectorsOf = (machine) =>
  Array.from({ length: 6 }, (_, index) => machine.view.getUint16(At.Unused + 2 * index, true));
const setSelector = (machine, segment, selector) => machine.view.setUint16(At.Unused + 2 * segment, selector, true);

/** Random bytes after the opcode, tried until they decode as the form. */
function randomInstruction(form, random) {
  const prefixes = form.prefixes.filter((prefix) => prefix !== 0x67);
  if (random.chance(0.4)) prefixes.unshift(0x67);
  if (forms.isString(form) && random.chance(0.7)) prefixes.unshift(random.pick([0xf2, 0xf3]));
  if (random.chance(0.2)) prefixes.unshift(random.pick([0x26, 0x36, 0x3e, 0x64, 0x65]));
  const tail = Array.from({ length: 10 }, () => Number(random.chance(0.5) ? random.bits(8) : random.edgeBits(8)));
  if (form.group >= 0) tail[0] = (tail[0] & 0xc7) | (form.group << 3);
  const bytes = Uint8Array.from([...prefixes, ...form.opcode, ...tail]);
  if (form.operands.some((kind) => kind.endsWith('_opcode')))
    bytes[prefixes.length + form.opcode.length - 1] |= random.below(8);
  // Our decoder takes some forms as older ones, as these processors did.
  const instruction = decode(bytes, CODE_ADDRESS, 32);
  return instruction?.form === form.name ? instruction : randomInstruction(form, random);
}

/** Makes an operand come to an offset, by its base register or its displacement. Returns whether it could. */
function aim(machine, { addressSize }, { base, index, scale, displacement }, offset) {
  const bits = 8 * addressSize;
  const rest = BigInt(offset) - (index === NO_REGISTER ? 0n : machine.register(index) * BigInt(scale));
  if (base === NO_REGISTER) {
    const bytesOf = (value) => Buffer.from(BigInt64Array.of(value).buffer, 0, addressSize);
    const at = Buffer.from(machine.code).indexOf(bytesOf(BigInt(displacement)), 1);
    machine.code.set(bytesOf(rest), at);
    return true;
  }
  const kept = (machine.register(base) >> BigInt(bits)) << BigInt(bits);
  machine.setRegister(base, kept | BigInt.asUintN(bits, rest - BigInt(displacement)));
  return base !== index;
}

function placeSelectors(machine, { mnemonic, operands, operandSize }, address, random) {
  const top = Number(machine.register(Gpr.Sp));
  const data = BigInt(random.pick(DATA_SELECTORS));
  const code = BigInt(random.chance(0.7) ? UserSelector.Code32 : random.pick([0, 0x20, UserSelector.Data, 0x1003]));
  const [first, last] = [operands[0], operands.at(-1)];
  if (/^(lar|lsl|verr|verw)$/.test(mnemonic) || (mnemonic === 'mov' && first.file === 'segment')) {
    if (last.kind === 'memory') forms.poke(machine, address, data, 2);
    else machine.setRegister(last.index, data);
  } else if (mnemonic === 'pop' && first.file === 'segment') forms.poke(machine, top, data, 2);
  else if (/^l[defgs]s$/.test(mnemonic)) forms.poke(machine, address + operandSize, data, 2);
  else if (/^(retf|iret)$/.test(mnemonic)) forms.poke(machine, top + operandSize, code, 2);
  else if (/^(jmpf|callf)$/.test(mnemonic)) {
    if (first.kind === 'memory') forms.poke(machine, address + operandSize, code, 2);
    else machine.code.set([Number(code & 255n), Number(code >> 8n)], machine.code.length - 2);
  }
}

/** Keeps clear of where QEMU 7.2 departs from the manual, or makes another of the choices that it allows. */
function avoidQemuQuirks(machine, { mnemonic, operands, operandSize, prefixCount }, random) {
  // It takes the count of a 16-bit return as signed.
  if (/^retf?$/.test(mnemonic) && operands.length > 0) machine.code[prefixCount + 2] &= 0x7f;
  // It lets IRET load IOPL in ring 3, and then aborts; and it reads the whole frame before any check.
  if (mnemonic === 'iret' && machine.register(Gpr.Sp) > DATA_END - 12) machine.setRegister(Gpr.Sp, BigInt(DATA_END));
  if (mnemonic === 'iret') {
    const image = random.dword() & (STATUS_FLAGS | Flag.Direction | SystemFlag.Identification);
    forms.poke(machine, Number(machine.register(Gpr.Sp)) + 2 * operandSize, BigInt(image | 0x202), operandSize);
  }
  // It does not check the new top of the stack in ENTER, cannot restart POPA, and pushes all four bytes for a
  // segment register.
  if (mnemonic === 'enter') machine.code[prefixCount + 2] &= 3;
  if (mnemonic === 'enter' || mnemonic === 'popa' || (mnemonic === 'push' && operands[0].file === 'segment')) {
    const top = DATA_ADDRESS + 384 + random.below(128);
    machine.setRegister(Gpr.Sp, BigInt(top));
    forms.poke(machine, top - 2, 0n, 2);
  }
}

function randomCase(form, random) {
  const address = forms.randomAddress(random);
  const before = forms.randomMachine(random, 32, address);
  const draft = randomInstruction(form, random);
  before.code = draft.bytes;
  before.setRegister(Gpr.Sp, BigInt(forms.randomStackPointer(random)));
  for (let segment = 0; segment < 6; segment++) {
    setSelector(before, segment, segment === Segment.Cs ? UserSelector.Code32 : UserSelector.Data);
  }
  const memory = draft.operands.filter(({ kind }) => kind === 'memory');
  const usesWindow = draft.addressSize === 2 || random.chance(0.2);
  for (const operand of memory) if (usesWindow) setSelector(before, operand.segment, WINDOW);
  if (selectorsOf(before)[Segment.Ss] === WINDOW)
    before.setRegister(Gpr.Sp, BigInt.asUintN(32, before.register(Gpr.Sp) - BigInt(DATA_PAGE)));
  for (const [position, operand] of memory.entries()) {
    const offset = (position === 0 ? address : forms.randomAddress(random)) - (usesWindow ? DATA_PAGE : 0);
    const aimed = draft.mnemonic === 'xlatb' ? { ...operand, index: NO_REGISTER } : operand;
    if (!aim(before, draft, aimed, offset)) return randomCase(form, random);
  }
  const instruction = decode(before.code, CODE_ADDRESS, 32);
  const [first, second] = instruction?.operands ?? [];
  const indexesBits = /^bt/.test(form.mnemonic) && first?.kind === 'memory' && second?.kind === 'register';
  if (instruction?.form !== form.name || (indexesBits && [first.base, first.index].includes(second.index))) {
    return randomCase(form, random);
  }
  if (indexesBits) before.setRegister(second.index, BigInt(random.between(-2000, 2000) >>> 0));
  if (instruction.repeat !== 'none') {
    before.setRegister(
      Gpr.Cx,
      BigInt(random.below(100)) + (instruction.addressSize === 2 ? random.bits(16) << 16n : 0n),
    );
  }
  if (form.mnemonic === 'bound' && random.chance(0.5)) before.setRegister(first.index, BigInt(random.below(2)));
  placeSelectors(before, instruction, address, random);
  forms.makeInteresting(before, instruction, address, random);
  avoidQemuQuirks(before, instruction, random);
  if (instruction.flow !== Flow.Next || form.mnemonic === 'popf') before.flags |= TRAP_FLAG;
  return { before, instruction: decode(before.code, CODE_ADDRESS, 32) };
}

function runOnCore(core, before) {
  const { segments, environment } = core.cpu;
  for (const [segment, selector] of selectorsOf(before).entries()) {
    segments[segment].load(selector, environment.descriptor(selector) ?? NULL_DESCRIPTOR);
  }
  const after = core.run(before);
  for (const [segment, { selector }] of segments.entries()) setSelector(after, segment, selector);
  if (after.trap === Vector.BoundRange) after.view.setInt32(At.Trap, Vector.GeneralProtection, true);
  return after;
}

function excused({ mnemonic, repeat }, expected) {
  const ignore = { flags: SystemFlag.Trap };
  if (expected.trap === NO_TRAP) return ignore;
  if (/^(enter|pusha|callf)$/.test(mnemonic)) return { ...ignore, ...forms.ALL_DATA, faultAddress: true };
  return repeat === 'none' ? ignore : { flags: STATUS_FLAGS };
}

describeWith(['gcc -m32', 'qemu-i386'], 'integer instructions against QEMU', () => {
  const cwd = scratchFolder();
  const program = join(cwd, 'oracle32');

  it('agree in 32-bit mode', () => {
    execFileSync('gcc', [
      '-m32',
      '-O1',
      '-static',
      '-nostdlib',
      '-fno-pie',
      '-fno-stack-protector',
      SOURCE,
      '-o',
      program,
    ]);
    const random = new Random(SEED);
    const core = new CoreProcessor({ bitness: 32 });
    core.cpu.environment.descriptors.set(WINDOW & ~3, { ...flatDescriptor('data'), base: DATA_PAGE });
    // QEMU lacks the second encoding of TEST, which host.test.ts has.
    const list = forms.COMPARABLE_FORMS.filter((form) => form.mode32 && !/_F[67]r1$/.test(form.name));
    const failures = new Map();
    const completed = new Set();
    for (let round = 0; round < SCALE; round++) {
      const cases = list.flatMap((form) => {
        const length = CASES_PER_FORM * (form.mode64 ? 1 : WEIGHT_OF_32_BIT_ONLY);
        return Array.from({ length }, () => ({ form, ...randomCase(form, random) }));
      });
      const input = Buffer.concat(cases.map(({ before }) => before.bytes));
      const output = execFileSync('qemu-i386', [program], {
        cwd,
        input,
        maxBuffer: input.length + 1,
        timeout: 120_000,
      });
      expect(output.length).toBe(input.length);
      for (const [index, { form, before, instruction }] of cases.entries()) {
        const expected = new Machine(output.subarray(index * At.End, (index + 1) * At.End));
        const actual = runOnCore(core, before);
        const lines = forms.definedDifferences(instruction, before, expected, actual, excused(instruction, expected));
        const [wanted, got] = [expected, actual].map((machine) => selectorsOf(machine).join());
        if (wanted !== got) lines.push(`${instruction.text}: expected selectors ${wanted}, got ${got}`);
        if (lines.length > 0) failures.set(form.name, lines.slice(0, 3));
        if (expected.trap === NO_TRAP) completed.add(form);
      }
    }
    expect([...failures.values()].flat()).toEqual([]);
    expect(list.filter((form) => !completed.has(form) && !/^ud/.test(form.mnemonic)).map(({ name }) => name)).toEqual(
      [],
    );
  });
});
