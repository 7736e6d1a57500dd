/** A core's L1 for data, with its TLB and fill buffers. After each request, the public fields say how it went. */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark } from '../../../src/stream/timing.ts';
import { Counter } from '../../bridge/layout.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import type { OuterCaches } from './outer-caches.ts';
import { Requester } from './requester.ts';
import type { Snoops } from './snoops.ts';
import { Tlb } from './tlb.ts';
import { WriteCombining } from './write-combining.ts';

export class DataCache {
  readonly latency: Tick;
  readonly lineShift: i64;
  readonly tlb: Tlb;
  /** The largest part of the last request's delay. */
  cause: Cause = Cause.LoadLatency;
  marks: i32 = 0;
  /** With Mark.Miss: while it holds a fill buffer. */
  missStarted: Tick = 0;
  missEnded: Tick = 0;
  /** When it can take another store. */
  writePortFreeAt: Tick = 0;

  private worstDelay: Tick = 0;
  private readonly lineBytes: i32;
  private readonly splitPenalty: Tick;
  private readonly writeThrough: bool;
  /** Lines this many apart cannot be in the cache together; 0 for no such rule. */
  private readonly aliasLines: i64;
  private readonly tags: Tags;
  private readonly arrivesAt: StaticArray<Tick>;
  private readonly comingFrom: StaticArray<u8>;
  private readonly dirty: StaticArray<bool>;
  private readonly fillBufferFreeAt: StaticArray<Tick>;
  private readonly writeCombining: WriteCombining;
  private readonly snoops: Snoops;

  constructor(
    config: Settings,
    private readonly behind: OuterCaches,
  ) {
    const l1d = config.section('l1d');
    const lineBytes = l1d.int('lineBytes');
    const lines = (l1d.int('sizeKiB') * 1024) / lineBytes;
    this.latency = l1d.ticks('latency');
    this.lineBytes = lineBytes;
    this.lineShift = ctz(lineBytes);
    this.tlb = new Tlb(config.section('dtlb'), behind.walker);
    this.splitPenalty = l1d.ticks('splitPenalty');
    this.writeThrough = l1d.has('writeThrough');
    this.aliasLines = (i64(1) << l1d.int('aliasBits')) / lineBytes;
    this.tags = new Tags(lines, l1d.int('ways'));
    this.arrivesAt = new StaticArray<Tick>(lines);
    this.comingFrom = new StaticArray<u8>(lines);
    this.dirty = new StaticArray<bool>(lines);
    this.fillBufferFreeAt = new StaticArray<Tick>(config.int('fillBuffers'));
    this.writeCombining = new WriteCombining(config.int('writeCombiningBuffers'), this.lineShift, behind);
    this.snoops = behind.snoops;
    behind.snoops.l1 = this;
  }

  /** Begins a request, and says when its physical address is known. */
  @inline translate(address: i64, now: Tick): Tick {
    const { tlb } = this;
    this.begin(now);
    const translated = tlb.translate(address, now);
    Requester.current.count(Counter.DtlbAccesses);
    if (tlb.missed) {
      this.marks = Mark.TlbMiss;
      Requester.current.count(Counter.DtlbMisses);
    }
    if (translated > now) this.blame(Cause.DataTlbMiss, translated - now);
    return translated;
  }

  /** When the data can be used. */
  @inline load(address: i64, plan: Plan, now: Tick): Tick {
    let start = this.translate(address, now);
    const line = this.lineOf(address);
    if (plan.isLocked) start = this.own(line, start);
    const done = this.readLine(line, start);
    if (!this.splits(address, plan.size)) return done;
    this.blame(Cause.LineSplit, this.splitPenalty);
    return max(done, this.readLine(line + 1, start)) + this.splitPenalty;
  }

  /** When a retired store is out of the store buffer's way. A miss waits for a buffer, not for the line. */
  store(address: i64, plan: Plan, now: Tick): Tick {
    this.begin(now);
    const line = this.lineOf(address);
    const accepted = this.writeLine(line, plan.nonTemporal, now);
    if (!this.splits(address, plan.size)) return accepted;
    return this.writeLine(line + 1, plan.nonTemporal, accepted) + this.splitPenalty;
  }

  /** When a software prefetch has been taken on. */
  prefetch(address: i64, level: i32, now: Tick): Tick {
    const start = this.translate(address, now);
    const line = this.lineOf(address);
    if (this.tags.find(line) !== ABSENT) return start;
    if (level === 1) this.fill(line, start);
    else this.requestLine(line, start);
    this.blame(Cause.FillBuffers, this.missStarted - start);
    return this.missStarted;
  }

  flush(address: i64, now: Tick): Tick {
    const start = this.translate(address, now);
    this.drop(this.lineOf(address), start);
    this.behind.evict(Requester.current.physical(address), start);
    return start;
  }

  @inline splits(address: i64, size: i32): bool {
    return (i32(address) & (this.lineBytes - 1)) + size > this.lineBytes;
  }

  /** Another core has taken some bytes: to write them, or else to share them, so that the next store here must ask again. */
  surrender(address: i64, bytes: i64, isInvalidated: bool): void {
    const { tags, lineShift } = this;
    for (let line = address >> lineShift; line <= (address + bytes - 1) >> lineShift; line++) {
      this.writeCombining.close(line);
      const slot = tags.search(line);
      if (slot === ABSENT) continue;
      this.dirty[slot] = false;
      if (isInvalidated) tags.remove(slot);
    }
  }

  @inline private begin(now: Tick): void {
    if (now >= this.snoops.nextAt) this.snoops.answerDue(now);
    this.cause = Cause.LoadLatency;
    this.worstDelay = 0;
    this.marks = 0;
  }

  @inline private blame(cause: Cause, delay: Tick): void {
    if (delay <= this.worstDelay) return;
    this.cause = cause;
    this.worstDelay = delay;
  }

  @inline private lineOf(address: i64): i64 {
    return Requester.current.physical(address) >> this.lineShift;
  }

  /** When no other core has the line any more. */
  private own(line: i64, start: Tick): Tick {
    const owned = this.behind.own(line << this.lineShift, start);
    this.blame(Cause.Coherence, owned - start);
    return owned;
  }

  @inline private readLine(line: i64, start: Tick): Tick {
    Requester.current.count(Counter.L1dAccesses);
    const found = this.tags.find(line);
    const slot = found === ABSENT ? this.demand(line, start) : found;
    const hit = start + this.latency;
    const arrives = this.arrivesAt[slot];
    if (arrives <= hit) return hit;
    this.blame(this.comingFrom[slot], arrives - hit);
    return arrives;
  }

  private writeLine(line: i64, nonTemporal: bool, now: Tick): Tick {
    if (nonTemporal || this.writeThrough) {
      if (nonTemporal) this.drop(line, now);
      return this.writeCombining.has(line) ? now : this.writeCombining.open(line, nonTemporal, this.own(line, now));
    }
    Requester.current.count(Counter.L1dAccesses);
    const found = this.tags.find(line);
    if (found !== ABSENT && this.dirty[found]) return now;
    const owned = this.own(line, now);
    // Asking for the line may have answered a snoop that took it away.
    const kept = this.tags.search(line);
    this.dirty[kept === ABSENT ? this.demand(line, owned) : kept] = true;
    return kept === ABSENT ? this.missStarted : owned;
  }

  private demand(line: i64, start: Tick): i32 {
    Requester.current.count(Counter.L1dMisses);
    const slot = this.fill(line, start);
    this.marks |= this.behind.source === Cause.L2Hit ? Mark.L1Miss : Mark.L1Miss | Mark.L2Miss;
    return slot;
  }

  private fill(line: i64, start: Tick): i32 {
    const { tags } = this;
    const aliased = this.aliasLines > 0 && this.dropAlias(line, start);
    this.requestLine(line, start);
    const slot = tags.insert(line);
    const queued = this.missStarted - start > this.missEnded - this.missStarted;
    let { source } = this.behind;
    if (source === Cause.L2Hit && aliased) source = Cause.Aliasing;
    if (source === Cause.L2Hit && queued) source = Cause.FillBuffers;
    this.arrivesAt[slot] = this.missEnded;
    this.comingFrom[slot] = u8(source);
    this.clean(slot, tags.evicted, this.missStarted);
    return slot;
  }

  /** Takes the fill buffer that is free soonest. */
  private requestLine(line: i64, start: Tick): void {
    const freeAt = this.fillBufferFreeAt;
    let buffer = 0;
    for (let other = 1; other < freeAt.length; other++) {
      if (freeAt[other] < freeAt[buffer]) buffer = other;
    }
    this.marks |= Mark.Miss;
    this.missStarted = max(start, freeAt[buffer]);
    this.missEnded = this.behind.read(line << this.lineShift, this.missStarted);
    freeAt[buffer] = this.missEnded;
  }

  private dropAlias(line: i64, now: Tick): bool {
    const { tags } = this;
    const first = tags.firstSlot(line);
    for (let slot = first; slot < first + tags.ways; slot++) {
      const other = tags.keys[slot];
      if (other === ABSENT || ((other ^ line) & (this.aliasLines - 1)) !== 0) continue;
      this.drop(other, now);
      return true;
    }
    return false;
  }

  private drop(line: i64, now: Tick): void {
    const slot = this.tags.search(line);
    if (slot === ABSENT) return;
    this.clean(slot, line, now);
    this.tags.remove(slot);
  }

  private clean(slot: i32, line: i64, now: Tick): void {
    if (this.dirty[slot]) this.behind.write(line << this.lineShift, now);
    this.dirty[slot] = false;
  }
}
