/** Lists of mnemonics that the tables share, their sources, and the rows that are estimates on every machine. */
import { Barrier } from '../../../src/stream/uops.ts';
import { alu, estimated, microcoded, type Row, row, type Step, serializing, type UncitedRow } from '../rows.ts';

/** Counts and ports are Fog's. Where the InstLatx64 measurements differ from his times, they win. */
export const source = (sheet: string): string => `Fog, Instruction tables, ${sheet}; InstLatx64`;

/** Every stem with every ending: `forms('add sub', 'ps ss')`. */
export const forms = (stems: string, endings: string): string =>
  stems
    .split(' ')
    .flatMap((stem) => endings.split(' ').map((ending) => stem + ending))
    .join(' ');

export const SHIFTS = 'shl shr sar';
export const ROTATES = 'rol ror';
export const BIT_CHANGES = 'bts btr btc';
export const FAR_POINTER_LOADS = 'lds les lfs lgs lss';
export const PREFETCHES = 'prefetchnta prefetcht0 prefetcht1 prefetcht2';

export const X87_ADDS = 'fadd faddp fsub fsubp fsubr fsubrp';
export const X87_DIVIDES = 'fdiv fdivp fdivr fdivrp';
export const X87_COMPARES = 'fcom fcomp fucom fucomp';
export const X87_FLAG_COMPARES = 'fcomi fcomip fucomi fucomip';
export const X87_CONSTANTS = 'fld1 fldpi fldl2e fldl2t fldlg2 fldln2';
/** With the controls of the 8087 and 287, which later processors ignore. */
export const X87_NOPS = 'fnop fneni fndisi fnsetpm';

export const PACKED_SUBTRACTS = 'psubb psubw psubd';
export const PACKED_SIMPLE = [
  'paddb paddw paddd',
  PACKED_SUBTRACTS,
  forms('padds paddus psubs psubus pavg', 'b w'),
  forms('pcmpeq pcmpgt', 'b w d'),
  'pand pandn por pxor pminub pmaxub pminsw pmaxsw',
].join(' ');
export const PACKED_MULTIPLIES = 'pmullw pmulhw pmulhuw pmaddwd';
export const PACKED_SHIFTS = 'psllw pslld psllq psrlw psrld psrlq psraw psrad';
export const PACKS = 'packsswb packssdw packuswb';
export const LOW_UNPACKS = 'punpcklbw punpcklwd punpckldq';
export const HIGH_UNPACKS = 'punpckhbw punpckhwd punpckhdq';

export const FLOAT_ADDS = 'add sub min max cmp';
export const FLOAT_LOGIC = forms('and andn or xor', 'ps pd');
export const FLOAT_COMPARES = 'comiss ucomiss comisd ucomisd';
export const ALIGNED_MOVES = 'movaps movapd movdqa';
export const UNALIGNED_MOVES = 'movups movupd movdqu';
export const STREAMING_STORES = 'movnti movntq movntps movntpd movntdq';

/** The `detail` of a divide or square root: an early exit, and then the bits of precision. */
export const TRIVIAL = { upTo: 0 };
const SINGLE = { upTo: 24 };
const DOUBLE = { upTo: 53 };

/** A divide or square root, from its steps for each latency: the early exit's, then those for 24, 53 and 64 bits. */
export function byPrecision(
  mnemonics: string,
  steps: (latency: number) => Step[],
  [trivial, single, double, extended]: readonly number[],
  uops?: number,
): UncitedRow[] {
  return [
    row(mnemonics, '', steps(extended), { uops }),
    row(mnemonics, '', steps(double), { uops, ...DOUBLE }),
    row(mnemonics, '', steps(single), { uops, ...SINGLE }),
    row(mnemonics, '', steps(trivial), { uops, ...TRIVIAL }),
  ];
}

export const exchange = (latency: number): Step[] => [
  alu(latency, 't = a'),
  alu(latency, 'a = b'),
  alu(latency, 'b = t'),
];

export const exchangeAndAdd = (latency: number): Step[] => [
  alu(latency, 't flags = a b'),
  alu(latency, 'b = a'),
  alu(latency, 'a = t'),
];

export const leave = (latency: number): Step[] => [alu(latency, 'esp = ebp'), alu(latency, 'ebp = stack')];

/**
 * FSIN and FCOS by their `detail`: a zero argument, the polynomials for the sine and cosine of a small reduced
 * argument, and the same two from a table. Each has its uops, latency and throughput.
 */
export function sineAndCosine(paths: readonly (readonly [number, number, number])[]): UncitedRow[] {
  const rows = paths.map(([uops, latency, throughput], path) =>
    microcoded('fsin fcos', '', { uops, latency, throughput, upTo: path < paths.length - 1 ? path : undefined }),
  );
  return rows.reverse();
}

/** System instructions that no source times. `depth` scales them: 1 for P6, and more for a longer pipeline. */
export const systemEstimates = (depth: number): Row[] =>
  estimated([
    microcoded('arpl sldt str smsw sgdt sidt swapgs clts monitor', '', { uops: 8, latency: 8 * depth }),
    microcoded('lar lsl verr verw', '', { uops: 30, latency: 30 * depth }),
    microcoded('mov', 'r, cr', { uops: 10, latency: 10 * depth }),
    microcoded('rdpmc', '', { uops: 30, latency: 35 * depth }),
    serializing('mov', 'cr, r', 40, 60 * depth),
    serializing('lgdt lidt lldt ltr lmsw invlpg rdmsr wrmsr hlt mwait', '', 40, 60 * depth),
    serializing('invd wbinvd rsm', '', 100, 1000 * depth),
    serializing('sysenter sysexit syscall sysret', '', 20, 25 * depth),
    serializing('int int1 int3 iret', '', 60, 100 * depth),
    serializing('ins outs', '', 20, 300 * depth),
    row('clflush', '', [alu(1)], { uops: 4, barrier: Barrier.Memory }),

    // These are not instructions: see docs/uop-tables.md.
    serializing('fault ud0 ud1 ud2', '', 8, 100 * depth),
    microcoded('start-ins start-outs', '', { uops: 10, latency: 10 * depth }),
    serializing('repeat-ins repeat-outs', '', 20, 300 * depth),
  ]);
