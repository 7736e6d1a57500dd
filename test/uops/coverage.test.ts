import iced from 'iced-x86';
import { describe, expect, it } from 'vitest';
import { FlowTable } from '../../pipelines/uops/flow-table.ts';
import { CrackingRules, GENERIC_ROW } from '../../pipelines/uops/rules.ts';
import { Flow, Gpr } from '../../src/decode/instruction.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { Event } from '../../src/stream/instructions.ts';
import { MAX_SOURCES, Reg, UopKind } from '../../src/stream/uops.ts';
import { CODE, DATA, STACK } from '../core/harness.ts';
import { everyForm } from './forms.ts';
import { CrackingMachine } from './harness.ts';

const FORMS = { 32: everyForm(32, CODE), 64: everyForm(64, CODE) };
const isTemporary = (register) => register >= Reg.Temporary && register < Reg.X87;

/** These use the state of the whole machine, and their flows wait for or hold up everything else. */
const WHOLE_STATE = /^(int|int1|int3|into|iret|sys|rsm|fx|fnsave|frstor|emms|retf|callf|hlt|mwait)/;

/** After these, later instructions might fault. */
const CHANGES_MODES = /^(o\d+ )?(popf|iret|retf|l[defgs]s|(mov|pop) [defgs]s|.* far|fld(cw|env)|fx?rstor|ldmxcsr)/;

/** The general, MMX and XMM registers that iced says an instruction reads and writes. */
function usedRegisters({ bytes, bitness }) {
  const decoder = new iced.Decoder(bitness, bytes, iced.DecoderOptions.NoMPFX_0FBC | iced.DecoderOptions.NoMPFX_0FBD);
  const factory = new iced.InstructionInfoFactory();
  const decoded = decoder.decode();
  const info = factory.info(decoded);
  const used = { reads: [], writes: [] };
  for (const entry of info.usedRegisters()) {
    const { register, access } = entry;
    const { RegisterExt, OpAccess } = iced;
    const file = RegisterExt.isGPR(register) ? Reg.Gpr : RegisterExt.isMM(register) ? Reg.Mmx : Reg.Xmm;
    if (file !== Reg.Xmm || RegisterExt.isXMM(register)) {
      const number = file + RegisterExt.number(RegisterExt.fullRegister(register));
      // iced calls a write to part of an XMM register a read too, which a machine that splits them need not make.
      if (access === OpAccess.Read || (access === OpAccess.ReadWrite && file !== Reg.Xmm)) used.reads.push(number);
      if (OpAccess[access].includes('Write')) used.writes.push(number);
    }
    entry.free();
  }
  for (const object of [info, decoded, factory, decoder]) object.free();
  return used;
}

const wholeRegisters = (registers) =>
  registers.map((register) => register & 0xff).map((number) => (number >= Reg.XmmHigh ? number - 16 : number));

describe.each([
  ['tualatin', 32],
  ['dothan', 32],
  ['northwood', 32],
  ['willamette', 32],
  ['prescott', 32],
  ['prescott', 64],
])('every form on %s in %d bits', (preset, bitness) => {
  const config = loadConfig(preset, ['frontend.stackEngine=false', 'backend.zeroIdiomBreaksChain=false']);
  const rules = new CrackingRules(config);
  const forms = FORMS[bitness].filter((form) => rules.canRun(form));
  const table = new FlowTable(rules, { instruction: (id) => forms[id], decodeAt: (id) => id });
  const failing = (test) => forms.filter((form, id) => !test(form, table.uopsAt(id))).map((form) => form.text);

  it('has a row', () => {
    expect(forms.length).toBeGreaterThan(1000);
    const names = ({ mnemonic, repeat }) =>
      repeat === 'none' ? [mnemonic] : [`start-${mnemonic}`, `repeat-${mnemonic}`];
    expect(failing((form) => names(form).every((name) => !rules.rowsFor(form, name).includes(GENERIC_ROW)))).toEqual(
      [],
    );
  });

  it('keeps to the contract of the uop stream', () => {
    const keeps = (form, uops) =>
      uops.every(
        (uop, at) =>
          uop.sources.length <= MAX_SOURCES &&
          uop.first === (at === 0) &&
          uop.last === (at === uops.length - 1) &&
          (uop.kind === UopKind.Branch) === (uop.last && form.flow !== Flow.Next) &&
          (uop.kind === UopKind.StoreAddress) === (uops[at + 1]?.kind === UopKind.StoreData) &&
          (uop.unit >= 0 || form.mnemonic === 'fxch') &&
          Number.isInteger(uop.latency) &&
          !(uop.first && (uop.fused || uop.fromRom)) &&
          (uop.fromRom || !uops[at - 1]?.fromRom),
      );
    expect(failing(keeps)).toEqual([]);
  });

  it('reads no temporary that it has not written', () => {
    const isWritten = (uops, at, register) => uops.slice(0, at).some((uop) => uop.destinations.includes(register));
    const isSound = (_, uops) =>
      uops.every((uop, at) => uop.sources.filter(isTemporary).every((register) => isWritten(uops, at, register)));
    expect(failing(isSound)).toEqual([]);
  });

  it('reads and writes the registers that iced says', () => {
    const agrees = (form, uops) => {
      if (form.repeat !== 'none' || form.mnemonic === 'nop' || WHOLE_STATE.test(form.mnemonic)) return true;
      const { reads, writes } = usedRegisters(form);
      const sources = wholeRegisters(uops.flatMap((uop) => uop.sources));
      const destinations = wholeRegisters(uops.flatMap((uop) => uop.destinations));
      const named = destinations.filter((number) => number < Reg.Flags || number >= Reg.Mmx);
      return (
        (/^(ud|invlpg)/.test(form.mnemonic) || reads.every((number) => sources.includes(number))) &&
        writes.every((number) => named.includes(number)) &&
        named.every((number) => writes.includes(number))
      );
    };
    expect(failing(agrees)).toEqual([]);
  });

  it('loads and stores what the core logs', () => {
    let core = new CrackingMachine(config, bitness);
    let ran = 0;
    const run = (form) => {
      core.memory.write(DATA + 0x400, new Uint8Array(512).fill(form.mnemonic.endsWith('div') ? 0x7f : 0));
      for (let register = 0; register < 16; register++) core.set(register, DATA + 0x400);
      core.set(Gpr.Sp, STACK + 0x1000).set(Gpr.Dx, 0);
      core.rows = [];
      return core.run(form.bytes, { limit: 1 }).entries[0];
    };
    const agrees = (form, usual) => {
      if (form.repeat !== 'none') return true;
      const entry = run(form);
      if (CHANGES_MODES.test(form.text))
        core = Object.assign(new CrackingMachine(config, bitness), { rows: core.rows });
      if (entry.events & Event.Fault) return true;
      ran++;
      const touches = (uops) => uops.filter((uop) => uop.size > 0);
      const expected = entry.accesses.flatMap(({ address, size, write }) =>
        // FXSAVE's area ends in reserved bytes.
        Array.from({ length: Math.min(size, 288) }, (_, offset) => `${write} ${address + offset}`),
      );
      const actual = touches(core.rows).flatMap(({ address, size, kind }) =>
        Array.from({ length: size }, (_, offset) => `${kind === UopKind.StoreAddress} ${address + offset}`),
      );
      // ARPL stores only when it changes something.
      const isUsual = form.mnemonic === 'arpl' || touches(usual).length === touches(core.rows).length;
      return actual.join() === expected.join() && isUsual;
    };
    expect(failing(agrees)).toEqual([]);
    expect(ran).toBeGreaterThan(0.8 * forms.length);
  });
});
