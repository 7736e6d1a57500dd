/** All that lies behind one core's L1 caches. It takes addresses as L1 sees them. */
import { Cause } from '../../../src/stream/causes.ts';
import type { Settings } from '../settings.ts';
import type { Tick } from '../time.ts';
import { Coherence } from './coherence.ts';
import { Dram, lastCacheOf } from './dram.ts';
import { Frames } from './frames.ts';
import type { Level } from './level.ts';
import { OuterCache } from './outer-cache.ts';
import { Prefetcher } from './prefetcher.ts';
import { Snoops } from './snoops.ts';
import { PageWalker } from './tlb.ts';

/** What a machine has one of. */
export class SharedMemory {
  readonly frames: Frames = new Frames();
  readonly dram: Dram;
  readonly coherence: Coherence | null;

  constructor(config: Settings) {
    this.dram = new Dram(config);
    this.coherence = config.int('topology.cores') > 1 ? new Coherence(config, this.dram) : null;
  }
}

export class OuterCaches {
  /** Where the last read found its data. */
  source: Cause = Cause.L2Hit;
  /** Its core, in a set of cores. */
  readonly bit: i32;
  readonly l2: OuterCache;
  readonly walker: PageWalker;
  readonly snoops: Snoops;
  private readonly l3: OuterCache | null;
  private readonly frames: Frames;
  private readonly coherence: Coherence | null;

  constructor(config: Settings, core: i32, shared: SharedMemory) {
    const memory = config.section('memory');
    const { dram, coherence } = shared;
    const lineBytes = lastCacheOf(config).int('lineBytes');
    const prefetcher = memory.has('prefetcher') ? new Prefetcher(memory.section('prefetcher'), lineBytes) : null;
    const l3 = memory.has('l3') ? new OuterCache(Cause.L3Hit, memory.section('l3'), prefetcher, dram) : null;
    const behindL2 = l3 !== null ? (l3 as Level) : (dram as Level);
    this.l2 = new OuterCache(Cause.L2Hit, memory.section('l2'), l3 === null ? prefetcher : null, behindL2);
    this.l3 = l3;
    this.bit = 1 << core;
    this.walker = new PageWalker(memory.ticks('pageWalkCycles'), this.l2);
    this.snoops = new Snoops(coherence === null ? 0 : coherence.blockBytes);
    this.frames = shared.frames;
    this.coherence = coherence;
    this.snoops.outer = this;
    if (coherence !== null) coherence.cores[core] = this;
  }

  read(address: i64, start: Tick): Tick {
    const { coherence } = this;
    return coherence === null ? this.readOwnCaches(address, start) : coherence.read(this, address, start);
  }

  /** When no other core has the line. Ask before writing it. */
  own(address: i64, start: Tick): Tick {
    const { coherence } = this;
    return coherence === null ? start : coherence.own(this, address, start);
  }

  write(address: i64, start: Tick): Tick {
    return this.l2.write(this.frames.physical(address), start);
  }

  evict(address: i64, now: Tick): void {
    this.l2.evict(this.frames.physical(address), now);
  }

  readOwnCaches(address: i64, start: Tick): Tick {
    const done = this.l2.read(this.frames.physical(address), start);
    this.source = this.l2.source;
    return done;
  }

  holds(address: i64): bool {
    const { l3 } = this;
    const physical = this.frames.physical(address);
    return this.l2.holds(physical) || (l3 !== null && l3.holds(physical));
  }

  surrender(address: i64, bytes: i64, isInvalidated: bool): void {
    const { l3 } = this;
    const physical = this.frames.physical(address);
    this.l2.surrender(physical, bytes, isInvalidated);
    if (l3 !== null) l3.surrender(physical, bytes, isInvalidated);
  }
}
