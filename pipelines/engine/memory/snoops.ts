/** Blocks that other cores have asked one core for. It goes on using each until the snoop is due. */
import { NOT_DUE, type Tick } from '../time.ts';
import type { DataCache } from './data-cache.ts';
import type { OuterCaches } from './outer-caches.ts';

/** With more than this waiting, one is answered early. */
const MOST_WAITING = 64;

export class Snoops {
  l1!: DataCache;
  outer!: OuterCaches;
  nextAt: Tick = NOT_DUE;
  private count: i32 = 0;
  private readonly blocks: StaticArray<i64> = new StaticArray<i64>(MOST_WAITING);
  private readonly times: StaticArray<Tick> = new StaticArray<Tick>(MOST_WAITING);
  private readonly invalidates: StaticArray<bool> = new StaticArray<bool>(MOST_WAITING);

  constructor(private readonly blockBytes: i64) {}

  add(block: i64, time: Tick, invalidates: bool): void {
    if (this.count === MOST_WAITING) this.answer(0);
    const index = this.count++;
    this.blocks[index] = block;
    this.times[index] = time;
    this.invalidates[index] = invalidates;
    this.nextAt = min(this.nextAt, time);
  }

  answerDue(now: Tick): void {
    this.nextAt = NOT_DUE;
    for (let index = this.count - 1; index >= 0; index--) {
      if (this.times[index] <= now) this.answer(index);
      else this.nextAt = min(this.nextAt, this.times[index]);
    }
  }

  answerFor(block: i64): void {
    for (let index = this.count - 1; index >= 0; index--) if (this.blocks[index] === block) this.answer(index);
  }

  private answer(index: i32): void {
    const { blocks, times, invalidates, blockBytes } = this;
    this.l1.surrender(blocks[index], blockBytes, invalidates[index]);
    this.outer.surrender(blocks[index], blockBytes, invalidates[index]);
    const last = --this.count;
    blocks[index] = blocks[last];
    times[index] = times[last];
    invalidates[index] = invalidates[last];
  }
}
