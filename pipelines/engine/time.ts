/** The model counts time in whole ticks, in 64 bits, so that no run is too long. */
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';

export type Tick = i64;

export const CYCLE: Tick = TICKS_PER_CYCLE;

/** No event is pending. */
export const NOT_DUE: Tick = i64(1) << 62;

export function ticks(cycles: f64): Tick {
  return i64(floor(cycles * f64(CYCLE) + 0.5));
}

export function inCycles(time: Tick): f64 {
  return f64(time) / f64(CYCLE);
}

/** The first start of a cycle at or after a time. */
export function wholeCycle(time: Tick): Tick {
  return time + (time & 1);
}

/** For a row's times: NEVER is after all others. */
export function isAfter(time: Tick, other: Tick): bool {
  return u64(time) > u64(other);
}

/** The time, if it is still to come. */
export function ifLater(time: Tick, now: Tick): Tick {
  return time > now ? time : NOT_DUE;
}
