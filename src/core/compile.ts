/** From an instruction record to the closure that runs it on one processor model. */
import { MAX_LENGTH } from '../decode/iced.ts';
import { EXTENSIONS, type Extension, type Instruction } from '../decode/instruction.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { UserError } from '../support/errors.ts';
import type { Cpu } from './cpu.ts';
import { directFormOf } from './direct/choose.ts';
import { type DirectForm, NO_DIRECT_FORM } from './direct/form.ts';
import { GeneralProtection } from './faults.ts';
import { integerSemantics } from './integer/index.ts';
import { formatAddress } from './linear.ts';
import type { Compile, Execute } from './semantics.ts';
import { simdSemantics } from './simd/index.ts';
import { systemFormOf, systemSemantics } from './system/index.ts';
import { invalidBecause } from './system/traps.ts';
import { yielding } from './turns.ts';
import { x87Semantics } from './x87/index.ts';

const COMPILERS = new Map<string, Compile>(
  Object.entries({ ...integerSemantics, ...systemSemantics, ...x87Semantics, ...simdSemantics }),
);

export interface Compiled {
  readonly execute: Execute;
  /** A faster way to the same end, for the ordinary case. */
  readonly form: DirectForm;
}

export function compile(instruction: Instruction, cpu: Cpu): Compiled {
  // The decoder gives up after the most bytes that an instruction may have.
  if (instruction.mnemonic === 'invalid' && instruction.length === MAX_LENGTH)
    return { execute: tooLong, form: NO_DIRECT_FORM };
  const refusal = whyInvalid(instruction, cpu.model);
  if (refusal !== undefined) return { execute: invalidBecause(refusal)(instruction, cpu), form: NO_DIRECT_FORM };
  const compiler = systemFormOf(instruction) ?? COMPILERS.get(instruction.mnemonic);
  if (compiler !== undefined) {
    const plain = compiler(instruction, cpu);
    const usual = yielding(instruction, cpu, plain);
    const execute = cpu.environment.adapt?.(instruction, usual) ?? usual;
    return { execute, form: execute === plain ? directFormOf(instruction, cpu) : NO_DIRECT_FORM };
  }
  const place = formatAddress(instruction.address);
  throw new UserError(`uopsim cannot run '${instruction.text}' at ${place}: it has no semantics for that instruction.`);
}

function tooLong(): never {
  throw new GeneralProtection(`the instruction is longer than ${MAX_LENGTH} bytes`);
}

function whyInvalid(instruction: Instruction, model: ProcessorModel): string | undefined {
  const { mnemonic, extension, bytes, bitness } = instruction;
  if (mnemonic === 'invalid') {
    const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
    return `the bytes ${hex} are not an instruction in ${bitness}-bit code`;
  }
  if (extension === 'base' || extension === 'x87' || model.extensions.includes(extension as Extension))
    return undefined;
  const need = `${mnemonic.toUpperCase()} needs ${extension.toUpperCase()}`;
  const preset = EXTENSIONS.includes(extension as Extension) ? model.presetWith[extension as Extension] : undefined;
  const flag = `-march=${newestTarget(model, bitness)}`;
  return preset === undefined
    ? `${need}, which no P6 or NetBurst processor has. Compile with ${flag}`
    : `${need}, which ${model.name} lacks. Use --config ${preset}, or compile with ${flag}`;
}

/** GCC's and Clang's name for the newest processor whose instructions the model has. */
function newestTarget({ extensions }: ProcessorModel, bitness: number): string {
  if (bitness === 64) return extensions.includes('sse3') ? 'nocona' : 'x86-64';
  if (extensions.includes('sse3')) return 'prescott';
  if (extensions.includes('sse2')) return 'pentium4';
  if (extensions.includes('sse')) return 'pentium3';
  return extensions.includes('mmx') ? 'pentium2' : 'pentiumpro';
}
