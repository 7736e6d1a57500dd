import { Cause } from '../../../src/stream/causes.ts';
import type { Tick } from '../time.ts';

export const PAGE_SHIFT = 12;
export const PAGE_BYTES = 1 << PAGE_SHIFT;

/** What lies behind a cache. Each request is timed whole when it is made. */
export abstract class Level {
  /** Where the last read found its data. */
  source: Cause = Cause.Dram;
  /** When a load that began at `start` can use the data. */
  abstract read(address: i64, start: Tick): Tick;
  /** Takes a modified line, and says when it has gone. */
  abstract write(address: i64, start: Tick): Tick;
  /** Drops a line from this level and those behind it, writing it back. */
  abstract evict(address: i64, now: Tick): void;
}
