/** What CPUID says of the system architecture, and what it may say on a bare board. */
import type { CpuidResult, ProcessorModel } from '../../stream/model.ts';
import { Cr4, Efer } from '../system/registers.ts';

/** Leaf 1's EDX: VME, MTRR, MCA, PAT, the debug store, ACPI, the thermal monitor and PBE. */
const NOT_SIMULATED_EDX = [1, 12, 14, 16, 21, 22, 29, 31].reduce((mask, bit) => mask | (1 << bit), 0);
/** And its ECX: DS-CPL, SpeedStep, TM2, the context id and xTPR. */
const NOT_SIMULATED_ECX = [2, 4, 7, 8, 10, 14].reduce((mask, bit) => mask | (1 << bit), 0);

const LOCAL_APIC = 1 << 9;
const EXECUTE_DISABLE = 1 << 20;
const USUAL_ADDRESS_BITS = 36;
/** What Prescott's leaf 5 says. */
const USUAL_MONITOR_BYTES = 64;

const ALWAYS_IN_CR4 =
  Cr4.TimeStampDisable |
  Cr4.DebugExtensions |
  Cr4.LargePages |
  Cr4.AddressExtension |
  Cr4.MachineCheck |
  Cr4.GlobalPages |
  Cr4.CounterEnable;

/** The model, less the features that a kernel would try to use and not find. */
export function withoutUnsimulated(model: ProcessorModel, hasApic: boolean): ProcessorModel {
  const [eax, ebx, ecx, edx] = model.cpuid['1'];
  const features = (edx & ~NOT_SIMULATED_EDX & ~LOCAL_APIC) | (hasApic ? LOCAL_APIC : 0);
  const leaf: CpuidResult = [eax, ebx, (ecx & ~NOT_SIMULATED_ECX) >>> 0, features >>> 0];
  return { ...model, cpuid: { ...model.cpuid, '1': leaf } };
}

export function physicalAddressBits({ cpuid }: ProcessorModel): number {
  return (cpuid['80000008']?.[0] ?? USUAL_ADDRESS_BITS) & 0xff;
}

export function monitorLineBytes({ cpuid }: ProcessorModel): number {
  return cpuid['5']?.[0] ?? USUAL_MONITOR_BYTES;
}

export function writableCr4({ extensions }: ProcessorModel): number {
  const fxsave = extensions.includes('fxsr') ? Cr4.Fxsave : 0;
  return ALWAYS_IN_CR4 | fxsave | (extensions.includes('sse') ? Cr4.SimdExceptions : 0);
}

/** 0 where there is no such register. */
export function writableEfer({ extensions, cpuid }: ProcessorModel): number {
  const noExecute = (cpuid['80000001']?.[3] ?? 0) & EXECUTE_DISABLE ? Efer.NoExecute : 0;
  return noExecute | (extensions.includes('em64t') ? Efer.SystemCall | Efer.LongModeEnable : 0);
}
