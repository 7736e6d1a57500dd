/** Pentium 4: Northwood and Gallatin. */
import {
  alu,
  cited,
  complex1,
  divider,
  estimated,
  every,
  fence,
  fpAdd,
  fpMove,
  logic,
  microcoded,
  move,
  multiplier,
  row,
  type Step,
  serializing,
  shift,
  type Table,
  type UncitedRow,
  vectorAdd,
  vectorAlu,
  vectorShift,
} from '../rows.ts';
import {
  ALIGNED_MOVES,
  BIT_CHANGES,
  byPrecision,
  exchange,
  exchangeAndAdd,
  FAR_POINTER_LOADS,
  FLOAT_ADDS,
  FLOAT_COMPARES,
  FLOAT_LOGIC,
  forms,
  HIGH_UNPACKS,
  LOW_UNPACKS,
  leave,
  PACKED_MULTIPLIES,
  PACKED_SHIFTS,
  PACKED_SIMPLE,
  PACKS,
  PREFETCHES,
  ROTATES,
  SHIFTS,
  STREAMING_STORES,
  sineAndCosine,
  source,
  systemEstimates,
  UNALIGNED_MOVES,
  X87_ADDS,
  X87_COMPARES,
  X87_CONSTANTS,
  X87_DIVIDES,
  X87_FLAG_COMPARES,
  X87_NOPS,
} from './common.ts';

const SOURCE = source('Pentium 4');

/** The vector units are 64 bits wide, so an XMM operation holds one for two cycles. */
export const wide = (step: Step): Step => every(2, step);

export const divide = (latency: number): Step => every(latency, divider(latency));

/** Integers go to the floating-point divider and back. */
export function integerDivide(
  mnemonics: string,
  operands: string,
  uops: number,
  latency: number,
  busy: number,
): UncitedRow {
  const transfer = Math.floor((latency - busy) / 2);
  return row(mnemonics, operands, [complex1(transfer), divide(busy), complex1(latency - busy - transfer)], { uops });
}

/** Only a zero ends early, and `detail` does not tell that from a divisor that is a power of two. */
export function x87Divides(single: number, double: number, extended: number): UncitedRow[] {
  const latencies = [extended, single, double, extended];
  return [
    ...byPrecision(`${X87_DIVIDES} fsqrt`, (latency) => [divide(latency)], latencies),
    ...byPrecision('fidiv fidivr', (latency) => [vectorAdd(1), divide(latency)], latencies),
  ];
}

/** Each waits for the one before. It keeps off the microcode's unit, which is for the other thread to use. */
export const pause = (uops: number, latency: number): UncitedRow =>
  row('pause', '', [alu(latency, 'control = control')], { uops });

/** Integers go to the floating-point multiplier and back; the high half comes later. */
const widening = (low: number): Step[] => [
  complex1(4, 't = in'),
  every(8, multiplier(7, 'u = t')),
  complex1(low - 11, 'rAX = u'),
  complex1(low - 9, 'rDX flags = u'),
];

const INTEGER = cited(SOURCE, [
  move('mov', 'r, r|i', [alu(0.5)]),
  row('mov', 'r8|r16, m', [alu(0.5)]),
  row('mov', 'm, i', [], { uops: 3 }),
  move('movzx', 'r, r', [alu(0.5)]),
  row('movsx movsxd cwde cdqe', '', [logic(0.5)]),
  row('movzx movsx', 'r16', [logic(0.5), logic(0.5)]),
  microcoded('mov', 'r, sr', { uops: 6, latency: 6 }),
  microcoded('mov', 'sr, r', { uops: 8, latency: 24 }),
  row('cmovcc', '', [complex1(6)], { uops: 3 }),
  row('xchg', '', exchange(0.5)),
  row('xchg', 'm', exchange(0.5), { uops: 12 }),
  row('xlatb', '', [alu(0.5)], { uops: 4 }),
  row('nop sahf', '', [alu(0.5)]),
  row('lahf', '', [every(4, complex1(4))]),
  row('salc', '', [complex1(5)], { uops: 3 }),
  row('lea', '', [alu(0.5)]),
  row('lea', '_, [r+r+i]', [alu(0.5), alu(0.5)]),
  row('lea', '_, [r+r*i]', [shift(4)], { uops: 2 }),
  row('lea', '_, [r+r*i+i]', [shift(4), alu(0.5)], { uops: 3 }),
  row('lea', 'r16', [every(2, complex1(2))], { uops: 3 }),
  row('lea', 'r16, [r+r*i]', [every(2, shift(4)), alu(0.5)], { uops: 4 }),
  row('bswap', '', [shift(4)], { uops: 3 }),
  microcoded(FAR_POINTER_LOADS, '', { uops: 11, latency: 15 }),

  row('push pop', '', []),
  microcoded('pop', 'm', { uops: 12, latency: 4, throughput: 10 }),
  microcoded('push', 'sr', { uops: 8, latency: 7 }),
  microcoded('pop', 'sr', { uops: 9, latency: 13 }),
  microcoded('pushf', '', { uops: 8, latency: 6 }),
  microcoded('popf', '', { uops: 12, latency: 52 }),
  row('pusha', '', [], { uops: 14, pointerLatency: 10 }),
  row('popa', '', [], { uops: 20, pointerLatency: 14 }),
  microcoded('enter', '', { uops: 16, latency: 26 }),
  row('leave', '', leave(0.5), { uops: 4 }),

  row('add sub cmp', '', [alu(0.5)]),
  row('and or xor not test neg', '', [logic(0.5)]),
  row('inc dec', '', [alu(0.5, 't = flags'), alu(0.5, 'out = a')]),
  row('adc sbb', '', [complex1(7)], { uops: 8 }),
  row('adc sbb', 'r, i', [complex1(7)], { uops: 3 }),
  row('adc sbb', '_, m', [complex1(8)], { uops: 10 }),
  row('adc sbb', 'm', [complex1(8)], { uops: 11 }),
  row('xadd', '', exchangeAndAdd(0.5)),
  microcoded('cmpxchg', '', { uops: 9, latency: 11, throughput: 8 }),
  microcoded('cmpxchg8b cmpxchg16b', '', { uops: 20, latency: 36 }),
  microcoded('aaa aas', '', { uops: 31, latency: 92 }),
  microcoded('daa das', '', { uops: 61, latency: 103 }),
  microcoded('aad', '', { uops: 14, latency: 22, throughput: 11 }),
  microcoded('aam', '', { uops: 26, latency: 56, throughput: 26 }),
  row('imul', '', [complex1(4), every(4.5, multiplier(7)), complex1(3)], { uops: 4 }),
  row('imul', 'r16', [complex1(4), every(8, multiplier(7)), complex1(4)], { uops: 9 }),
  row('mul imul', '_, none', widening(15), { uops: 10 }),
  row('mul imul', 'r16, none', widening(16), { uops: 11 }),
  row('mul imul', 'r8, none', [complex1(4), every(8, multiplier(7)), complex1(5)], { uops: 10 }),
  integerDivide('div idiv', '', 25, 57, 26),
  integerDivide('div', 'r8|r16', 23, 60, 24),
  integerDivide('idiv', 'r8|r16', 27, 65, 24),
  row('cbw', '', [logic(0.5), logic(0.5)]),
  row('cwd cdq cqo', '', [logic(0.5), logic(0.5)]),

  row(`${SHIFTS} ${ROTATES}`, '', [shift(4)]),
  row(SHIFTS, 'r8', [shift(4, 'out = a flags')]),
  row(`${SHIFTS} ${ROTATES}`, '_, cl', [shift(2), shift(4)]),
  microcoded('rcl rcr', '', { uops: 19, latency: 19 }),
  row('rcl rcr', '_, 1', [shift(4)]),
  microcoded(`${SHIFTS} ${ROTATES}`, 'm', { uops: 11, latency: 6, throughput: 10 }),
  row('shld shrd', '', [every(2, shift(4, 't = a b c')), every(2, shift(4, 'out = t'))], { uops: 4 }),
  microcoded('shld shrd', 'r16|m', { uops: 18, latency: 14 }),
  row(`bt ${BIT_CHANGES}`, '', [shift(2), shift(4)]),
  row(`bt ${BIT_CHANGES}`, '_, i', [shift(4)], { uops: 3 }),
  microcoded(`bt ${BIT_CHANGES}`, 'm, r', { uops: 17, latency: 12 }),
  microcoded(BIT_CHANGES, 'm, i', { uops: 11, latency: 8 }),
  row('bsf bsr', '', [shift(4), shift(4)]),
  row('setcc', '', [complex1(4), alu(0.5)], { uops: 3 }),
  row('clc stc', '', [complex1(6)], { uops: 3 }),
  row('cmc', '', [complex1(10)], { uops: 3 }),
  microcoded('cld std', '', { uops: 10, latency: 48 }),
  microcoded('cli', '', { uops: 9, latency: 35 }),
  microcoded('sti', '', { uops: 16, latency: 43 }),

  row('jmp jcc call', '', [], { branchBusy: 1 }),
  row('jmp', 'r', [], { uops: 3, branchBusy: 4 }),
  row('call', 'r', [], { uops: 8, branchBusy: 4 }),
  row('ret', '', [], { uops: 4, branchBusy: 1 }),
  row('jcxz', '', [], { uops: 8 }),
  row('loop loope loopne', '', [alu(0.5, 'rCX = rCX')], { uops: 8 }),
  microcoded('jmpf callf retf', '', { uops: 37, latency: 118 }),
  microcoded('bound', '', { uops: 18, latency: 14 }),
  microcoded('into', '', { uops: 9, latency: 18 }),

  row('lods stos', '', [], { uops: 6, pointerLatency: 6 }),
  row('movs', '', [], { uops: 8, pointerLatency: 6 }),
  row('scas', '', [alu(0.5)], { uops: 7, pointerLatency: 6 }),
  row('cmps', '', [alu(0.5)], { uops: 9, pointerLatency: 8 }),
  microcoded('start-lods start-movs', '', { uops: 12, latency: 36 }),
  microcoded('start-stos', '', { uops: 6, latency: 10 }),
  microcoded('start-scas', '', { uops: 43, latency: 40 }),
  microcoded('start-cmps', '', { uops: 53, latency: 50 }),
  microcoded('start-fast-string', '', { uops: 166, latency: 56 }),
  row('repeat-stos', '', [], { pointerLatency: 3 }),
  row('repeat-lods repeat-movs', '', [], { uops: 5, pointerLatency: 4 }),
  row('repeat-scas', '', [alu(0.5)], { uops: 6, pointerLatency: 4 }),
  row('repeat-cmps', '', [alu(0.5)], { uops: 8, pointerLatency: 4 }),
  row('repeat-fast-string', '', []),
  row('end-repeat', '', [alu(0.5)]),

  pause(6, 40),
  serializing('cpuid', '', 60, 235),
  microcoded('rdtsc', '', { uops: 11, latency: 64 }),
  serializing('in out', '', 72, 1000),
  microcoded(PREFETCHES, '', { uops: 6, latency: 6 }),
  row(STREAMING_STORES, '', [], { uops: 2 }),
  fence('sfence lfence', 6, 30),
  fence('mfence', 6, 90),
]);

const X87 = cited(SOURCE, [
  row('fld fst fstp fstpnce', '', [fpMove(6)]),
  row('fld fst fstp', 'm', []),
  microcoded('fld', 'm80', { uops: 7, latency: 6 }),
  microcoded('fstp', 'm80', { uops: 11, latency: 8 }),
  microcoded('fbld', '', { uops: 78, latency: 90 }),
  microcoded('fbstp', '', { uops: 314, latency: 400 }),
  row(`fxch fincstp fdecstp ${X87_NOPS}`, '', [fpMove(1)]),
  row('fild fist fistp fisttp', '', [vectorAdd(3)]),
  microcoded('fild', 'm16', { uops: 6, latency: 6 }),
  row('fldz', '', [every(2, fpMove(2))]),
  row(X87_CONSTANTS, '', [every(2, fpMove(2))], { uops: 2 }),
  row('fcmovcc', '', [every(4, vectorAdd(4))], { uops: 4 }),
  row('ffree ffreep', '', [every(4, fpMove(1))], { uops: 3 }),
  row('fnstsw', '', [every(3, complex1(11))], { uops: 4 }),
  microcoded('fnstsw fnstcw', 'm', { uops: 8, latency: 6 }),
  serializing('fldcw', '', 11, 120),
  microcoded('fldcw', '', { uops: 11, latency: 3, throughput: 8, upTo: 0 }),

  row(X87_ADDS, '', [fpAdd(5)]),
  row('fmul fmulp', '', [every(2, multiplier(7))]),
  x87Divides(23, 38, 43),
  row(`fabs fchs ftst fxam ${X87_COMPARES}`, '', [vectorAdd(2)]),
  row('fcompp fucompp', '', [vectorAdd(2)], { uops: 2 }),
  row(X87_FLAG_COMPARES, '', [every(3, vectorAdd(9))], { uops: 3 }),
  row('fiadd fisub fisubr ficom ficomp', '', [vectorAdd(3, 't = a'), fpAdd(5, 'out = st0 t')]),
  row('fimul', '', [vectorAdd(3, 't = a'), every(2, multiplier(7, 'out = st0 t'))]),

  microcoded('frndint', '', { uops: 18, latency: 23, throughput: 15 }),
  microcoded('fprem fprem1', '', { uops: 90, latency: 212 }),
  sineAndCosine([
    [60, 118, 122],
    [156, 181, 178],
    [180, 236, 240],
    [150, 145, 136],
    [180, 205, 210],
  ]),
  microcoded('fsincos', '', { uops: 185, latency: 216 }),
  microcoded('fptan', '', { uops: 166, latency: 230, throughput: 200 }),
  microcoded('fpatan', '', { uops: 95, latency: 187, throughput: 153 }),
  microcoded('fscale', '', { uops: 27, latency: 57, throughput: 66 }),
  microcoded('fxtract', '', { uops: 18, latency: 20 }),
  microcoded('f2xm1', '', { uops: 48, latency: 165, throughput: 63 }),
  microcoded('fyl2x', '', { uops: 63, latency: 200, throughput: 90 }),
  microcoded('fyl2xp1', '', { uops: 145, latency: 242, throughput: 220 }),
  row('wait', '', [fpMove(1)], { uops: 2 }),
  microcoded('fnclex', '', { uops: 8, latency: 96 }),
  microcoded('fninit', '', { uops: 35, latency: 172 }),
  microcoded('fnsave', '', { uops: 178, latency: 420 }),
  microcoded('frstor', '', { uops: 100, latency: 528 }),
  microcoded('fxsave fxsave64', '', { uops: 73, latency: 96 }),
  microcoded('fxrstor fxrstor64', '', { uops: 98, latency: 208 }),
]);

const MOVES = cited(SOURCE, [
  row(`movq ${ALIGNED_MOVES} ${UNALIGNED_MOVES}`, '', [fpMove(6)]),
  row('movd movq', 'r, mm', [fpMove(5)], { uops: 2 }),
  row('movd movq', 'mm, r', [vectorAlu(2)], { uops: 2 }),
  row('movd movq', 'r, xmm', [fpMove(11)], { uops: 2 }),
  row('movd movq', 'xmm, r', [wide(vectorShift(6))], { uops: 2 }),
  row('movq movss', 'xmm, xmm', [wide(vectorShift(2))]),
  row('movsd', '', [wide(vectorShift(4))]),
  row(`movd movq movss movsd ${ALIGNED_MOVES}`, '_, m', []),
  row(`movd movq movss movsd ${ALIGNED_MOVES}`, 'm', []),
  row(`${UNALIGNED_MOVES} lddqu`, '_, m', [wide(vectorShift(4))], { uops: 4, accessBytes: 8 }),
  row(UNALIGNED_MOVES, 'm', [every(6, vectorShift(2, '='))], { uops: 10, accessBytes: 8 }),
  row('movdqu', 'm', [every(8, vectorShift(2, '='))], { uops: 10, accessBytes: 8 }),
  row('movlps movlpd movhps movhpd', '', [wide(vectorShift(4, 'a = a b'))], { uops: 3 }),
  row('movlps movlpd movhps movhpd', 'm', []),
  row('movdq2q', '', [wide(vectorShift(9))], { uops: 3 }),
  row('movq2dq', '', [wide(vectorAlu(9))], { uops: 2 }),
  microcoded('maskmovq', '', { uops: 8, latency: 6 }),
  microcoded('maskmovdqu', '', { uops: 10, latency: 10 }),
  row('pmovmskb movmskps movmskpd', '', [every(3, vectorAlu(7))], { uops: 2 }),
  row('pextrw', '', [every(2.5, vectorShift(8))], { uops: 3 }),
  row('pextrw', 'r, xmm', [wide(vectorShift(9))], { uops: 3 }),
  row('pinsrw', '', [complex1(1, 't = b'), wide(vectorShift(2, 'a = a t'))]),
  microcoded('emms', '', { uops: 15, latency: 12 }),
]);

const PACKED_INTEGER = cited(SOURCE, [
  row(`${PACKED_SIMPLE} paddq psubq`, '', [vectorAlu(2)]),
  row(`${PACKED_MULTIPLIES} pmuludq`, '', [multiplier(6)]),
  row('psadbw', '', [vectorAlu(4)]),
  row(`${PACKED_SHIFTS} ${PACKS} ${LOW_UNPACKS} ${HIGH_UNPACKS} pshufw`, '', [vectorShift(2)]),

  row(`${PACKED_SIMPLE} ${FLOAT_LOGIC}`, 'xmm', [wide(vectorAlu(2))]),
  row('paddq psubq', 'xmm', [wide(fpAdd(4))]),
  row(`${PACKED_MULTIPLIES} pmuludq`, 'xmm', [wide(multiplier(6))]),
  row('psadbw', 'xmm', [wide(vectorAlu(4))]),
  row(`${PACKED_SHIFTS} ${LOW_UNPACKS} punpcklqdq pshuflw pshufhw unpcklps unpcklpd movlhps`, 'xmm', [
    wide(vectorShift(2)),
  ]),
  row(`${PACKS} ${HIGH_UNPACKS} punpckhqdq pshufd pslldq psrldq`, 'xmm', [wide(vectorShift(4))]),
  row('shufps shufpd unpckhps unpckhpd movhlps', '', [wide(vectorShift(4))]),
]);

const FLOAT = cited(SOURCE, [
  row('cvtdq2ps cvtps2dq cvttps2dq', '', [wide(fpAdd(4))]),
  row('cvtps2pd', '', [wide(vectorShift(4))], { uops: 4 }),
  row('cvtpd2ps cvtpd2dq cvttpd2dq', '', [wide(fpAdd(9))], { uops: 2 }),
  row('cvtdq2pd', '', [every(4, fpAdd(9))], { uops: 3 }),
  row('cvtsd2ss', '', [every(3.5, fpAdd(12))], { uops: 4 }),
  row('cvtss2sd', '', [wide(fpAdd(8))], { uops: 4 }),
  row('cvtpi2ps', '', [every(4.5, fpAdd(9, 't = b')), vectorShift(2, 'a = a t')], { uops: 4 }),
  row('cvtpi2pd', '', [every(5, fpAdd(11))], { uops: 4 }),
  row('cvtps2pi cvttps2pi', '', [wide(fpAdd(6))], { uops: 3 }),
  row('cvtpd2pi cvttpd2pi', '', [every(3, fpAdd(11))], { uops: 3 }),
  row('cvtsi2ss', '', [every(3, fpAdd(9, 't = b')), vectorShift(2, 'a = a t')], { uops: 3 }),
  row('cvtsi2sd', '', [every(5.5, fpAdd(13, 't = b')), vectorShift(2, 'a = a t')], { uops: 4 }),
  row(forms('cvtss cvttss cvtsd cvttsd', '2si'), '', [every(2.5, fpAdd(8))], { uops: 2 }),

  row(forms(FLOAT_ADDS, 'ss sd ps pd'), '', [wide(fpAdd(4))]),
  row(forms('mul', 'ss sd ps pd'), '', [wide(multiplier(6))]),
  row(FLOAT_COMPARES, '', [every(3, fpAdd(6))], { uops: 2 }),
  row('divss sqrtss', '', [divide(23)]),
  row('divsd sqrtsd', '', [divide(38)]),
  row('divps sqrtps', '', [divide(39)]),
  row('divpd sqrtpd', '', [divide(69)]),
  row('rcpss rsqrtss', '', [every(3, vectorAlu(4))], { uops: 2 }),
  row('rcpps rsqrtps', '', [every(4, vectorAlu(4))], { uops: 2 }),
  serializing('ldmxcsr', '', 12, 80),
  microcoded('stmxcsr', '', { uops: 8, latency: 6 }),
]);

const ESTIMATES = estimated([microcoded('fnstenv fldenv', '', { uops: 50, latency: 200 })]);

const ENTRIES = cited(SOURCE, [serializing('int', '', 88, 620), serializing('iret', '', 52, 300)]);

export const NORTHWOOD: Table = {
  rows: [...INTEGER, ...X87, ...MOVES, ...PACKED_INTEGER, ...FLOAT, ...ESTIMATES, ...systemEstimates(3), ...ENTRIES],
  vectorBytes: 16,
  addLatency: 0.5,
  // Fog's "additional latency".
  crossing: { alu: 0.5, logic: 0.5, shift: 1, multiplier: 1, fpAdd: 1, vectorAdd: 1, vectorAlu: 1, vectorShift: 1 },
  storeLatency: 1,
  floatLoadLatency: 7, // 9 in all: Intel's optimization manual, page 48
  floatStoreLatency: 6, // fitted to InstLatx64's load and store pairs
  lockLatency: 108, // fitted to InstLatx64's LOCK ADD, 124 cycles in all
  fusesPlainStores: true,
  prefetchesToL1: false,
};
