/** The instruction record: what one instruction is, as plain data. Sizes are in bytes. */

export type Bitness = 16 | 32 | 64;

export const NO_REGISTER = -1;

/** General registers in encoding order; R8 to R15 follow. */
export enum Gpr {
  Ax,
  Cx,
  Dx,
  Bx,
  Sp,
  Bp,
  Si,
  Di,
}

export enum Segment {
  Es,
  Cs,
  Ss,
  Ds,
  Fs,
  Gs,
}

/** Bits of EFLAGS. */
export enum Flag {
  Carry = 0x001,
  Parity = 0x004,
  Adjust = 0x010,
  Zero = 0x040,
  Sign = 0x080,
  Direction = 0x400,
  Overflow = 0x800,
}

export const STATUS_FLAGS = Flag.Carry | Flag.Parity | Flag.Adjust | Flag.Zero | Flag.Sign | Flag.Overflow;

/** What a processor may or may not have, beyond the instructions of the Pentium Pro. */
export const EXTENSIONS = ['mmx', 'sep', 'fxsr', 'sse', 'sse2', 'clflush', 'sse3', 'monitor', 'cx16', 'em64t'] as const;
export type Extension = (typeof EXTENSIONS)[number];

export interface RegisterOperand {
  readonly kind: 'register';
  readonly file: 'gpr' | 'segment' | 'x87' | 'mmx' | 'xmm' | 'control' | 'debug';
  /** For x87, the distance from the top of the stack. For AH, CH, DH and BH, the whole register's index. */
  readonly index: number;
  readonly size: number;
  /** True for AH, CH, DH and BH. */
  readonly highByte: boolean;
}

export interface MemoryOperand {
  readonly kind: 'memory';
  /** After any override. */
  readonly segment: Segment;
  readonly base: number;
  /** For XLAT, Gpr.Ax stands for AL. */
  readonly index: number;
  readonly scale: number;
  /** Signed beside a base or index; otherwise the whole offset (signed if 64-bit), RIP already added. */
  readonly displacement: number;
  /** Zero where only the address is used, as in LEA. */
  readonly size: number;
}

export interface ImmediateOperand {
  readonly kind: 'immediate';
  /** Two signed 32-bit halves, after any sign extension that the encoding asks for. */
  readonly low: number;
  readonly high: number;
  /** As encoded; 1 for the count of a shift by one. */
  readonly size: number;
}

export interface TargetOperand {
  readonly kind: 'target';
  /** An offset in the code segment. */
  readonly offset: number;
  /** NO_REGISTER for a near target. */
  readonly selector: number;
}

export type Operand = RegisterOperand | MemoryOperand | ImmediateOperand | TargetOperand;

/** How an instruction passes control on, as a branch predictor sees it. */
export enum Flow {
  Next,
  Conditional,
  Jump,
  IndirectJump,
  Call,
  IndirectCall,
  Return,
  /** Never predicted: far transfers, interrupts, system calls and invalid opcodes. */
  Far,
}

export interface Instruction {
  /** Linear address of the first byte. */
  readonly address: number;
  readonly length: number;
  readonly bytes: Uint8Array;
  readonly bitness: Bitness;
  /**
   * Lower case, as these processors ran it: TZCNT is `bsf` and ENDBR32 is `nop`. Families are one name: `jcc`, `setcc`,
   * `cmovcc`, `fcmovcc`; `movs`, `cmps`, `scas`, `lods`, `stos`, `ins`, `outs`; `pusha`, `popa`, `pushf`, `popf`,
   * `iret`, `jcxz`; `jmpf`, `callf`, `retf`. SAL is `shl`, XLAT is `xlatb`, FWAIT is `wait`, and a `nop` has no operands.
   * Bytes that are no instruction at all are `invalid`.
   */
  readonly mnemonic: string;
  /** The decoder's name for the encoding, such as `Add_rm32_r32`. */
  readonly form: string;
  /** In Intel order. String instructions, XLAT and MASKMOV list theirs; the stack and other implied operands are left out. */
  readonly operands: readonly Operand[];
  readonly operandSize: number;
  readonly addressSize: number;
  /** The opcode's four condition bits (4 is "equal"), FCMOVcc's mapped to them; -1 where there are none. */
  readonly condition: number;
  readonly flow: Flow;
  /** Linear address that a direct near jump or call goes to; otherwise -1. */
  readonly target: number;
  /**
   * What the processor must have: `base` for the Pentium Pro's integer and system set, `x87`, an Extension, or the name of
   * one that came later (`popcnt`, `avx`), which no preset has.
   */
  readonly extension: string;
  /** Flag bits that are read, and those left changed or undefined. */
  readonly flagsRead: number;
  readonly flagsWritten: number;
  readonly lock: boolean;
  /** Only on string instructions. */
  readonly repeat: 'none' | 'rep' | 'repne';
  /** Prefix bytes, mandatory ones and REX included. */
  readonly prefixCount: number;
  /** A 66h or 67h prefix changes the length of the rest, which misleads the P6 length decoder. */
  readonly lengthChangingPrefix: boolean;
  readonly hasSib: boolean;
  /** A 3Eh or 2Eh prefix on a conditional jump. */
  readonly hint: 'none' | 'taken' | 'not-taken';
  /** NASM syntax. */
  readonly text: string;
}

/** XCHG with memory is locked even without the prefix. */
export function isLocked({ lock, mnemonic, operands }: Instruction): boolean {
  return lock || (mnemonic === 'xchg' && operands.some(({ kind }) => kind === 'memory'));
}
