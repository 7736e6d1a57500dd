/** From an instruction record to the closure that runs it on one processor model. */
import { MAX_LENGTH } from '../decode/iced.ts';
import { EXTENSIONS, type Extension, type Instruction } from '../decode/instruction.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { UserError } from '../support/errors.ts';
import type { Cpu } from './cpu.ts';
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

export function compile(instruction: Instruction, cpu: Cpu): Execute {
  // The decoder gives up after the most bytes that an instruction may have.
  if (instruction.mnemonic === 'invalid' && instruction.length === MAX_LENGTH) return tooLong;
  const refusal = whyInvalid(instruction, cpu.model);
  if (refusal !== undefined) return invalidBecause(refusal)(instruction, cpu);
  const compiler = systemFormOf(instruction) ?? COMPILERS.get(instruction.mnemonic);
  if (compiler !== undefined) {
    const usual = yielding(instruction, cpu, compiler(instruction, cpu));
    return cpu.environment.adapt?.(instruction, usual) ?? usual;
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
