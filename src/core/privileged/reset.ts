/** The state of a processor after power-on or INIT (volume 3, "Processor state after reset"). */
import { Gpr, Segment } from '../../decode/instruction.ts';
import type { Cpu } from '../cpu.ts';
import { paragraphDescriptor } from '../segments.ts';
import { Cr0, SystemRegisters } from '../system/registers.ts';

const RESET_BASE = 0xffff0000;
const RESET_OFFSET = 0xfff0;
const CACHE_BITS = Cr0.CacheDisable | Cr0.NotWriteThrough;

/**
 * It starts sixteen bytes below 4 GiB, in real-address mode. INIT leaves alone the x87, the SIMD registers, the time stamp
 * and CR0's two cache bits. At power-on those bits are set, and the x87 is as FNINIT leaves it.
 */
export function reset(cpu: Cpu, cause: 'power' | 'init'): void {
  const { system } = cpu;
  const table = { base: 0, limit: 0xffff };
  const cr0 = (cause === 'init' ? system.cr0 & CACHE_BITS : CACHE_BITS) | Cr0.ExtensionType;
  const { timeStampOffset } = system;
  Object.assign(system, new SystemRegisters(), { cr0, efer: 0, gdtr: table, idtr: table, tr: 0, timeStampOffset });
  for (const register of cpu.segments) register.load(0, paragraphDescriptor(0, 0));
  cpu.segments[Segment.Cs].load(0xf000, { ...paragraphDescriptor(0, 0), base: RESET_BASE });
  cpu.gpr.fill(0);
  cpu.set32(Gpr.Dx, cpu.model.cpuid['1'][0]);
  cpu.ip = RESET_BASE + RESET_OFFSET;
  cpu.eflags = 0;
}

/** Goes to an offset of 0 in a real-address segment. */
export function startAt(cpu: Cpu, segment: number): void {
  const descriptor = paragraphDescriptor(segment, 0);
  cpu.segments[Segment.Cs].load(segment, descriptor);
  cpu.ip = descriptor.base;
  cpu.updateMode();
}
