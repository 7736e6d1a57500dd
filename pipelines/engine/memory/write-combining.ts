/** Line-sized buffers where write-through and non-temporal stores gather on their way out of the core. */
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import type { OuterCaches } from './outer-caches.ts';

export class WriteCombining {
  private readonly lines: Tags;
  /** When each buffer can give way to another line. */
  private readonly freeAt: StaticArray<Tick>;

  constructor(
    buffers: i32,
    private readonly lineShift: i64,
    private readonly behind: OuterCaches,
  ) {
    this.lines = new Tags(buffers, buffers);
    this.freeAt = new StaticArray<Tick>(buffers);
  }

  /** A line is charged once, as its buffer opens, however much of it is then written. */
  has(line: i64): bool {
    return this.lines.find(line) !== ABSENT;
  }

  /** When a buffer has been found for a line. */
  open(line: i64, nonTemporal: bool, now: Tick): Tick {
    const { behind } = this;
    const address = line << this.lineShift;
    const slot = this.lines.insert(line);
    const start = max(now, this.freeAt[slot]);
    if (nonTemporal) behind.evict(address, start);
    // L2 must have the line before it can take the write.
    const held = nonTemporal ? start : behind.read(address, start) - behind.l2.latency;
    this.freeAt[slot] = behind.write(address, held);
    return start;
  }

  close(line: i64): void {
    const slot = this.lines.search(line);
    if (slot !== ABSENT) this.lines.remove(slot);
  }
}
