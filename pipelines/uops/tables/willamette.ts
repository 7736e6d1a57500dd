/** The first Pentium 4: what differs from Northwood. */
import { cited, complex1, every, fence, fpAdd, microcoded, row, shift, type Table, vectorShift } from '../rows.ts';
import { BIT_CHANGES, source, UNALIGNED_MOVES } from './common.ts';
import { NORTHWOOD, pause } from './northwood.ts';

const ROWS = cited(source('Pentium 4'), [
  row('bswap', '', [shift(7)], { uops: 3 }),
  microcoded('shld shrd', '', { uops: 18, latency: 12 }),
  row(`bt ${BIT_CHANGES}`, '_, i', [shift(2), shift(4)], { uops: 3 }),
  microcoded(BIT_CHANGES, 'm, i', { uops: 11, latency: 8 }),
  row('clc stc', '', [complex1(10)], { uops: 3 }),
  microcoded('aaa aas', '', { uops: 31, latency: 84 }),
  microcoded('daa das', '', { uops: 61, latency: 92 }),
  microcoded('cmpxchg8b', '', { uops: 20, latency: 140 }),
  pause(6, 36),
  fence('lfence', 6, 26),
  microcoded('emms', '', { uops: 15, latency: 10 }),
  row(UNALIGNED_MOVES, 'm', [every(8, vectorShift(2, '='))], { uops: 10, accessBytes: 8 }),
  row('cvtps2pd', '', [every(4, vectorShift(8))], { uops: 4 }),
  row('cvtss2sd', '', [every(6, fpAdd(10))], { uops: 4 }),
  row('cvtsd2ss', '', [every(5.5, fpAdd(14))], { uops: 4 }),
]);

export const WILLAMETTE: Table = { ...NORTHWOOD, rows: [...NORTHWOOD.rows, ...ROWS] };
