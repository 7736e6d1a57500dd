/** Tells when a processor will do nothing more by itself, and words the end of a run that comes of that. */
import { formatAddress } from '../core/linear.ts';
import type { BareProcessor, Wait } from '../core/privileged/bare-processor.ts';
import type { Instruction } from '../decode/instruction.ts';
import { NO_INSTRUCTION } from '../stream/code.ts';
import type { LogicalProcessor } from './logical-processor.ts';
import { CRASHED, type Machine } from './machine.ts';

/** The instruction pointer is already past these. */
const WAITING_BYTES: Partial<Record<Wait, number>> = { hlt: 1, mwait: 3 };
const STATES: Partial<Record<Wait, string>> = { hlt: 'has halted', mwait: 'waits in MWAIT' };

export function jumpsToItself({ mnemonic, address, target }: Instruction): boolean {
  return mnemonic === 'jmp' && target === address;
}

/** Only another processor or a device could move it on. The bytes of a jump are read afresh, since they may be overwritten. */
export function isStill(core: BareProcessor): boolean {
  if (core.waitsAfter !== undefined) return core.isAsleep;
  if (core.hasEvent || core.isDebugging) return false;
  const { code } = core.processor;
  code.followMode();
  const id = code.decodeAt(core.cpu.ip);
  return id !== NO_INSTRUCTION && jumpsToItself(code.instruction(id));
}

/** The instruction that a processor is at, or waits in. */
export function placeOf(core: BareProcessor): string {
  const ip = core.cpu.ip - ((core.waitsAfter && WAITING_BYTES[core.waitsAfter]) ?? 0);
  const { symbol, offset, file, line } = core.locate(ip);
  const parts = [symbol && (offset ? `${symbol}+${offset}` : symbol), file && `${file}:${line}`].filter(Boolean);
  return formatAddress(ip) + (parts.length > 0 ? ` (${parts.join(', ')})` : '');
}

/** For when every processor is still, and no device will interrupt. Those that wait for STARTUP go unmentioned. */
export function endInStandstill(machine: Machine, processors: readonly LogicalProcessor[]): void {
  const started = processors.filter(({ hasEnded }) => !hasEnded);
  const nameOf = ({ number }: LogicalProcessor): string =>
    started.length > 1 ? `Processor ${number}` : 'The processor';
  const frozen = started.find(({ core }) => core.waitsAfter === 'x87 error');
  if (frozen !== undefined) {
    const fix = 'Set CR0.NE to get #MF, or unmask IRQ 13 and enable interrupts.';
    const problem = `${nameOf(frozen)} is frozen at ${placeOf(frozen.core)} by an x87 error, and nothing can wake it.`;
    machine.end(CRASHED, `${problem} ${fix}`);
    return;
  }
  const states = started.map((processor, index) => {
    const { core } = processor;
    const name = index === 0 ? nameOf(processor) : nameOf(processor).toLowerCase();
    return `${name} ${(core.waitsAfter && STATES[core.waitsAfter]) ?? 'jumps to itself'} at ${placeOf(core)}`;
  });
  machine.finish(`${states.join(', ')} and no interrupt can come, so the run ends.`);
}
