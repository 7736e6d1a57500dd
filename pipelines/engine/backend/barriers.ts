/** Fences, locked loads and serialising uops. Each runs alone at the head of the window, and younger loads wait for it. */
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import { powerOfTwoAbove } from '../numbers.ts';
import type { Row } from '../row.ts';
import type { Tick } from '../time.ts';
import type { Window } from '../window.ts';
import type { StoreBuffer } from './store-buffer.ts';
import type { Wakeup } from './wakeup.ts';

const MOST_PROCESSORS = 16;

/** First in, first out. */
class RowQueue {
  private readonly rows: StaticArray<Row>;
  private start: i32 = 0;
  length: i32 = 0;

  constructor(capacity: i32) {
    this.rows = new StaticArray<Row>(powerOfTwoAbove(capacity));
  }

  at(index: i32): Row {
    return this.rows[(this.start + index) & (this.rows.length - 1)];
  }

  push(row: Row): void {
    this.rows[(this.start + this.length++) & (this.rows.length - 1)] = row;
  }

  shift(): Row {
    const row = this.at(0);
    this.start++;
    this.length--;
    return row;
  }
}

export class Barriers {
  /** How long the last one to be let go had waited for other processors. */
  waited: Tick = 0;
  private aloneAt: Tick = NEVER;
  /** Those that have not retired, oldest first. Only the first can have been let go. */
  private readonly rows: RowQueue;
  private firstIsFree: bool = false;
  /** Loads that wait for a barrier to be dispatched, oldest first, and the barrier of each. */
  private readonly fenced: RowQueue;
  private readonly fences: RowQueue;
  /** A bit for each other processor whose store must reach the cache first, and by processor, which store. */
  private awaited: i32 = 0;
  private readonly awaitedBuffers: StaticArray<StoreBuffer> = new StaticArray<StoreBuffer>(MOST_PROCESSORS);
  private readonly awaitedStores: StaticArray<i32> = new StaticArray<i32>(MOST_PROCESSORS);

  constructor(
    private readonly window: Window,
    private readonly wakeup: Wakeup,
  ) {
    this.rows = new RowQueue(window.size);
    this.fenced = new RowQueue(window.loadBuffers);
    this.fences = new RowQueue(window.loadBuffers);
  }

  get isEmpty(): bool {
    return this.rows.length === 0;
  }

  add(row: Row): void {
    row.pending++;
    this.rows.push(row);
  }

  /** Holds a load behind the youngest barrier. It may be on a producer's list already, so it cannot join the barrier's. */
  fence(load: Row): void {
    const barrier = this.rows.at(this.rows.length - 1);
    if (barrier.completed !== NEVER) {
      load.ready = max(load.ready, barrier.completed);
      return;
    }
    load.pending++;
    this.fenced.push(load);
    this.fences.push(barrier);
  }

  /** The next barrier also waits for this many more of another processor's stores to reach the cache. */
  awaitStores(processor: i32, buffer: StoreBuffer, count: i32): void {
    if (count === 0) return;
    this.awaited |= 1 << processor;
    this.awaitedBuffers[processor] = buffer;
    this.awaitedStores[processor] = buffer.oldest + count;
  }

  /** Lets the oldest go once it is alone, and says whether it did. */
  step(now: Tick, olderStoresRemain: bool): bool {
    const { rows, fenced, fences, wakeup } = this;
    while (fenced.length > 0 && fences.at(0).completed !== NEVER) {
      wakeup.release(fenced.shift(), fences.shift().completed, now - 1);
    }
    while (rows.length > 0 && rows.at(0).retired !== NEVER) {
      rows.shift();
      this.firstIsFree = false;
    }
    if (rows.length === 0 || this.firstIsFree || olderStoresRemain) return false;
    const row = rows.at(0);
    if (row.after(this.window.head) !== (row.marks & Mark.Fused ? 1 : 0)) return false;
    if (this.aloneAt === NEVER) this.aloneAt = now;
    if (this.awaitsOthers()) return false;
    this.waited = now - this.aloneAt;
    this.aloneAt = NEVER;
    this.firstIsFree = true;
    wakeup.release(row, now, now);
    return true;
  }

  private awaitsOthers(): bool {
    for (; this.awaited !== 0; this.awaited &= this.awaited - 1) {
      const processor = ctz(this.awaited);
      if (this.awaitedStores[processor] - this.awaitedBuffers[processor].oldest > 0) return true;
    }
    return false;
  }
}
