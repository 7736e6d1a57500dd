/**
 * Keeps the caches of several cores coherent, as MESI snooping on one bus does. A block that one core has written is in no
 * other's caches, and goes to the next over the bus, at the speed of memory. The table here only spares searches.
 */
import { Cause } from '../../../src/stream/causes.ts';
import { Counter } from '../../bridge/layout.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import { busTicks, type Dram, lastCacheOf } from './dram.ts';
import { blockBytesOf, blocksOf } from './outer-cache.ts';
import type { OuterCaches } from './outer-caches.ts';
import { Requester } from './requester.ts';

const WAYS = 16;
const MOST_BLOCKS = 1 << 22;

export class Coherence {
  readonly cores: StaticArray<OuterCaches>;
  /** The sectors of the last cache move together, so neighbouring lines can be falsely shared too. */
  readonly blockBytes: i64;
  private readonly snoopTicks: Tick;
  private readonly blocks: Tags;
  /** By block: a bit for each core that has it or has asked for it, and whether one has written it. */
  private readonly holders: StaticArray<u8>;
  private readonly isModified: StaticArray<bool>;
  /** By block: when it has come to the last core that had to take it from another. */
  private readonly settledAt: StaticArray<Tick>;

  constructor(
    config: Settings,
    private readonly dram: Dram,
  ) {
    const cores = config.int('topology.cores');
    const lastCache = lastCacheOf(config);
    const blocks = min(MOST_BLOCKS, 2 * cores * blocksOf(lastCache));
    this.cores = new StaticArray<OuterCaches>(cores);
    this.blockBytes = blockBytesOf(lastCache);
    this.snoopTicks = i64(ceil(busTicks(config, config.int('topology.snoopClocks'))));
    this.blocks = new Tags(blocks, WAYS, ctz(blockBytesOf(lastCache)));
    this.holders = new StaticArray<u8>(blocks);
    this.isModified = new StaticArray<bool>(blocks);
    this.settledAt = new StaticArray<Tick>(blocks);
  }

  /** When a core can use a line that it has missed in L1. */
  read(asker: OuterCaches, address: i64, start: Tick): Tick {
    const slot = this.find(asker, address);
    const others = this.isModified[slot] ? this.othersWith(asker, slot, address) : 0;
    if (others !== 0) {
      this.move(asker, address, slot, this.snoop(others, slot, start, false), start);
      this.isModified[slot] = false;
    }
    this.holders[slot] |= u8(asker.bit);
    const done = others !== 0 ? start : asker.readOwnCaches(address, start);
    if (this.settledAt[slot] < max(done, start + asker.l2.latency + 1)) return done;
    asker.source = Cause.Coherence;
    return this.settledAt[slot];
  }

  /** When a core has a line to itself. One that has it already needs no data, only the snoop. */
  own(asker: OuterCaches, address: i64, start: Tick): Tick {
    const slot = this.find(asker, address);
    const others = this.othersWith(asker, slot, address);
    const hasData = (i32(this.holders[slot]) & asker.bit) !== 0 && asker.holds(address);
    if (others !== 0 && hasData) this.settledAt[slot] = this.snoop(others, slot, this.dram.takeBus(start), true);
    else if (others !== 0) this.move(asker, address, slot, this.snoop(others, slot, start, true), start);
    this.holders[slot] = u8(asker.bit);
    this.isModified[slot] = true;
    return max(start, this.settledAt[slot]);
  }

  /** A core that asks again for a block has given it up first. */
  private find(asker: OuterCaches, address: i64): i32 {
    const block = address & -this.blockBytes;
    asker.snoops.answerFor(block);
    let slot = this.blocks.find(block);
    if (slot !== ABSENT) return slot;
    slot = this.blocks.insert(block);
    this.holders[slot] = 0;
    this.isModified[slot] = false;
    this.settledAt[slot] = 0;
    return slot;
  }

  private othersWith(asker: OuterCaches, slot: i32, address: i64): i32 {
    let others = i32(this.holders[slot]) & ~asker.bit;
    for (let left = others; left !== 0; left &= left - 1) {
      if (!this.cores[ctz(left)].holds(address)) others &= ~(left & -left);
    }
    return others;
  }

  /** Says when the others give a block up. One that is still waiting for it can only answer once it has come. */
  private snoop(others: i32, slot: i32, start: Tick, invalidates: bool): Tick {
    const time = max(start, this.settledAt[slot]) + this.snoopTicks;
    for (let left = others; left !== 0; left &= left - 1) {
      this.cores[ctz(left)].snoops.add(this.blocks.keys[slot], time, invalidates);
    }
    Requester.current.count(Counter.CoherenceMisses);
    return time;
  }

  private move(asker: OuterCaches, address: i64, slot: i32, givenUpAt: Tick, start: Tick): void {
    // The prefetcher does not snoop, so it may have left a stale copy.
    asker.surrender(this.blocks.keys[slot], this.blockBytes, true);
    const fromMemory = asker.readOwnCaches(address, start);
    this.settledAt[slot] = max(fromMemory, givenUpAt + this.dram.transferTicks + asker.l2.latency);
  }
}
