import { TICKS_PER_CYCLE } from '../src/stream/uops.ts';

/** The model counts time in whole ticks. */
export function ticks(cycles: number): number {
  return Math.round(cycles * TICKS_PER_CYCLE);
}
