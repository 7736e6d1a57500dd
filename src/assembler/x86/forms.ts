/** The forms of each instruction, read from iced's opcode tables when its mnemonic is first used. */
import {
  Code,
  CodeExt,
  CpuidFeature,
  EncodingKind,
  Instruction,
  MandatoryPrefix,
  MemorySize,
  MemorySizeExt,
  Mnemonic,
  OpCodeOperandKind,
} from 'iced-x86';
import type { Bitness } from '../../decode/instruction.ts';

/** A number in an instruction: its size in bytes, and the size that the processor sign-extends it to. */
export interface Width {
  readonly size: number;
  readonly extendsTo: number;
}

/** What one operand of a form may be. */
export interface Slot {
  /** iced's name for it. */
  readonly kind: string;
  /** The family of registers that it takes. A slot for just one register has that one's name as its kind. */
  readonly family?: string;
  readonly memory?: boolean;
  readonly immediate?: Width;
  readonly branch?: Width;
  /** The size of the offset in a far pointer. */
  readonly farOffset?: number;
}

export interface Form {
  readonly code: Code;
  readonly slots: readonly Slot[];
  /** The kinds of the operands before those, which are not written: all of a string instruction's, and MASKMOV's first. */
  readonly unwritten: readonly string[];
  readonly modes: readonly Bitness[];
  /** In bytes; 0 where the form has none. */
  readonly operandSize: number;
  readonly addressSize: number;
  readonly memorySize: number;
  readonly farMemory: boolean;
  /** Its operand size in 64-bit mode is 8 with no REX.W. */
  readonly defaultsTo64: boolean;
  /** The 66, F2 or F3 that is part of its opcode, or 0. */
  readonly mandatoryPrefix: number;
}

function describeSlot(kind: string): Slot {
  if (kind === 'imm8_const_1') return { kind, immediate: { size: 0, extendsTo: 1 } };
  const immediate = /^imm(\d+)(?:sex(\d+))?$/.exec(kind);
  if (immediate) {
    const [, bits, extendedBits = bits] = immediate;
    return { kind, immediate: { size: Number(bits) / 8, extendsTo: Number(extendedBits) / 8 } };
  }
  const branch = /^br(\d+)_(\d)$/.exec(kind);
  if (branch) return { kind, branch: { size: Number(branch[2]), extendsTo: Number(branch[1]) / 8 } };
  if (kind.startsWith('farbr')) return { kind, farOffset: kind === 'farbr2_2' ? 2 : 4 };
  if (kind === 'mem' || kind === 'mem_offs') return { kind, memory: true };
  return { kind, family: /^(.+?)_/.exec(kind)?.[1], memory: kind.endsWith('_or_mem') };
}

const PREFIX_BYTES = new Map([
  [MandatoryPrefix.P66, 0x66],
  [MandatoryPrefix.PF2, 0xf2],
  [MandatoryPrefix.PF3, 0xf3],
]);

/** Undefined for VEX, EVEX, XOP and 3DNow! encodings, and for what only some other vendor or stepping decoded. */
function readForm(code: Code): Form | undefined {
  const info = CodeExt.opCode(code);
  try {
    if (!info.isInstruction || info.encoding !== EncodingKind.Legacy || info.decoderOption !== 0) return undefined;
    const kinds = Array.from({ length: info.opCount }, (_, index) => OpCodeOperandKind[info.opKind(index)]);
    const isString = kinds.some((kind) => /^(es_rDI|seg_rSI|seg_rBX_al)$/.test(kind));
    const unwritten = isString ? kinds : kinds.filter((kind) => kind === 'seg_rDI');
    return {
      code,
      slots: kinds.slice(unwritten.length).map(describeSlot),
      unwritten,
      modes: ([16, 32, 64] as const).filter((bitness) => info.isAvailableInMode(bitness)),
      operandSize: info.operandSize / 8,
      addressSize: info.addressSize / 8,
      memorySize: MemorySizeExt.size(info.memorySize),
      farMemory: MemorySize[info.memorySize].startsWith('SegPtr'),
      defaultsTo64: info.defaultOpSize64,
      mandatoryPrefix: PREFIX_BYTES.get(info.mandatoryPrefix) ?? 0,
    };
  } finally {
    info.free();
  }
}

/** XLAT counts as one. */
export function isStringForm({ slots, unwritten }: Form): boolean {
  return slots.length === 0 && unwritten.length > 0;
}

function withInstruction<Result>(read: (instruction: Instruction) => Result): Result {
  const instruction = new Instruction();
  try {
    return read(instruction);
  } finally {
    instruction.free();
  }
}

let mnemonicOfCode: Uint16Array | undefined;

function codesOf(name: string): Code[] {
  const mnemonic: unknown = Mnemonic[(name[0].toUpperCase() + name.slice(1)) as keyof typeof Mnemonic];
  if (typeof mnemonic !== 'number') return [];
  mnemonicOfCode ??= withInstruction((instruction) => {
    const mnemonics: number[] = [];
    for (let code = 0; code in Code; code++) {
      instruction.code = code;
      mnemonics.push(instruction.mnemonic);
    }
    return Uint16Array.from(mnemonics);
  });
  const codes: Code[] = [];
  for (let at = mnemonicOfCode.indexOf(mnemonic); at >= 0; at = mnemonicOfCode.indexOf(mnemonic, at + 1)) {
    codes.push(at);
  }
  return codes;
}

const formsByName = new Map<string, readonly Form[]>();

/** For one of iced's mnemonics in lower case; empty for any other word. */
export function formsOf(name: string): readonly Form[] {
  const known = formsByName.get(name);
  if (known) return known;
  const forms = codesOf(name).flatMap((code) => readForm(code) ?? []);
  if (forms.length > 0) formsByName.set(name, forms);
  return forms;
}

/** The extension that an instruction belongs to, or undefined if the word is no instruction. */
export function extensionOf(name: string): string | undefined {
  const code = codesOf(name).find((candidate) => candidate > Code.DeclareQword);
  if (code === undefined) return undefined;
  const features = withInstruction((instruction) => {
    instruction.code = code;
    return instruction.cpuidFeatures();
  });
  return CpuidFeature[features[features.length - 1]].replace('D3NOW', '3DNow!');
}

export function icedMnemonics(): string[] {
  return Object.keys(Mnemonic)
    .filter((name) => /^[A-Z][a-z]/.test(name))
    .map((name) => name.toLowerCase());
}
