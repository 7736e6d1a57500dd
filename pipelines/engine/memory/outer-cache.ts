/** L2 or L3: unified, write-back, and not inclusive of the level before it. */
import { Cause } from '../../../src/stream/causes.ts';
import { Counter } from '../../bridge/layout.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import { Calendar } from './calendar.ts';
import { Level } from './level.ts';
import type { Prefetcher } from './prefetcher.ts';
import { Requester } from './requester.ts';

/** Bytes under one tag. */
export function blockBytesOf(cache: Settings): i32 {
  return cache.int('lineBytes') * cache.int('sectors');
}

export function blocksOf(cache: Settings): i32 {
  return (cache.int('sizeKiB') * 1024) / blockBytesOf(cache);
}

export class OuterCache extends Level {
  readonly latency: Tick;
  private readonly lineShift: i64;
  private readonly blockShift: i64;
  private readonly tags: Tags;
  private readonly arrivesAt: StaticArray<Tick>;
  private readonly comingFrom: StaticArray<u8>;
  /** A bit for each sector. */
  private readonly dirty: StaticArray<u8>;
  private readonly port: Calendar;

  constructor(
    /** Cause.L2Hit or Cause.L3Hit. */
    private readonly hit: Cause,
    config: Settings,
    private readonly prefetcher: Prefetcher | null,
    private readonly behind: Level,
  ) {
    super();
    const blocks = blocksOf(config);
    this.source = hit;
    this.latency = config.ticks('latency');
    this.lineShift = ctz(config.int('lineBytes'));
    this.blockShift = ctz(blockBytesOf(config));
    this.tags = new Tags(blocks, config.int('ways'));
    this.arrivesAt = new StaticArray<Tick>(blocks);
    this.comingFrom = new StaticArray<u8>(blocks);
    this.dirty = new StaticArray<u8>(blocks);
    this.port = new Calendar(f64(config.ticks('cyclesPerLine')));
  }

  read(address: i64, start: Tick): Tick {
    const { prefetcher } = this;
    const granted = this.port.book(start);
    const found = this.tags.find(address >> this.blockShift);
    const slot = found === ABSENT ? this.fill(address, granted) : found;
    const done = max(granted + this.latency, this.arrivesAt[slot]);
    this.source = done > granted + this.latency ? this.comingFrom[slot] : this.hit;
    Requester.current.count(this.hit === Cause.L2Hit ? Counter.L2Accesses : Counter.L3Accesses);
    if (found === ABSENT) Requester.current.count(this.hit === Cause.L2Hit ? Counter.L2Misses : Counter.L3Misses);
    if (prefetcher !== null) prefetcher.observe(this, address, found === ABSENT, granted);
    return done;
  }

  write(address: i64, start: Tick): Tick {
    const { blockShift } = this;
    const slot = this.tags.find(address >> blockShift);
    if (slot === ABSENT) return this.behind.write(address, start);
    this.dirty[slot] |= u8(i64(1) << ((address & ((1 << blockShift) - 1)) >> this.lineShift));
    return this.port.book(start) + i64(this.port.turnTicks);
  }

  evict(address: i64, now: Tick): void {
    const block = address >> this.blockShift;
    const slot = this.tags.search(block);
    if (slot !== ABSENT) {
      this.writeBack(slot, block, now);
      this.tags.remove(slot);
    }
    this.behind.evict(address, now);
  }

  holds(address: i64): bool {
    return this.tags.search(address >> this.blockShift) !== ABSENT;
  }

  /** For bytes that another core has asked for. Memory took any changes as they went over the bus. */
  surrender(address: i64, bytes: i64, isInvalidated: bool): void {
    const { tags, blockShift } = this;
    for (let block = address >> blockShift; block <= (address + bytes - 1) >> blockShift; block++) {
      const slot = tags.search(block);
      if (slot === ABSENT) continue;
      this.dirty[slot] = 0;
      if (isInvalidated) tags.remove(slot);
    }
  }

  prefetch(address: i64, now: Tick): void {
    if (this.holds(address)) return;
    Requester.current.count(Counter.HardwarePrefetches);
    this.fill(address, now);
  }

  private fill(address: i64, start: Tick): i32 {
    const slot = this.tags.insert(address >> this.blockShift);
    this.arrivesAt[slot] = this.behind.read(address, start);
    this.comingFrom[slot] = u8(this.behind.source);
    this.writeBack(slot, this.tags.evicted, start);
    return slot;
  }

  private writeBack(slot: i32, block: i64, now: Tick): void {
    for (let sectors = i32(this.dirty[slot]); sectors !== 0; sectors &= sectors - 1) {
      this.behind.write((block << this.blockShift) + (i64(ctz(sectors)) << this.lineShift), now);
    }
    this.dirty[slot] = 0;
  }
}
