/** Runs a thread's loads and stores against its store buffer and the data cache: forwarding, blocking and store commit. */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import { UopKind } from '../../../src/stream/uops.ts';
import { Holds } from '../../bridge/layout.ts';
import type { DataCache } from '../memory/data-cache.ts';
import { Requester } from '../memory/requester.ts';
import type { Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import { NOT_DUE, type Tick } from '../time.ts';
import type { Window } from '../window.ts';
import { Barriers } from './barriers.ts';
import { StoreBuffer } from './store-buffer.ts';
import type { Wakeup } from './wakeup.ts';

/** How a load stands to the youngest older store that it seems to overlap, as bits. */
enum Conflict {
  None = 0,
  Overlaps = 1,
  CannotForward = 2,
  /** Only the low address bits agree. */
  False = 4,
}

export class MemoryOrder {
  readonly stores: StoreBuffer;
  readonly barriers: Barriers;
  readonly loadLatency: Tick;
  /** Why the last uop that it ran was slow or blocked. */
  cause: Cause = Cause.LoadLatency;
  /** Why retired stores are waiting, and when the last one left. */
  commitCause: Cause = Cause.StoreBuffer;
  committedAt: Tick = 0;

  private readonly commitTicks: Tick;
  private readonly retryTicks: Tick;
  private readonly falseMatchBits: i32;
  private readonly forwardsInside: bool;
  private readonly passesUnknownStores: bool;
  /** Loads that wait for a store to reach the cache. */
  private readonly blocked: StaticArray<Row>;
  private blockedCount: i32 = 0;
  /** When the cache is done with the oldest store, if that has been handed to it. */
  private acceptedAt: Tick = NEVER;

  constructor(
    config: Settings,
    window: Window,
    private readonly wakeup: Wakeup,
    private readonly cache: DataCache,
    private readonly requester: Requester,
  ) {
    const stores = config.section('memory.stores');
    this.stores = new StoreBuffer(config.int('backend.storeBuffers'));
    this.barriers = new Barriers(window, wakeup);
    this.blocked = new StaticArray<Row>(window.loadBuffers);
    this.loadLatency = cache.latency;
    this.commitTicks = stores.ticks('commitCycles');
    this.retryTicks = stores.ticks('failedForwardPenalty');
    this.falseMatchBits = stores.int('falseMatchBits');
    this.forwardsInside = stores.has('forwardInside');
    this.passesUnknownStores = stores.has('loadsPassUnknownStores');
  }

  /** For a right-path load. Its address is known to the model from the start, so its store is found once, here. */
  @inline addLoad(row: Row): void {
    const { stores, barriers } = this;
    row.youngerStore = stores.next;
    row.conflict = stores.mayOverlap(row.address, row.plan.size) ? this.findConflict(row) : Conflict.None;
    if (!barriers.isEmpty) barriers.fence(row);
  }

  /** When a memory uop is done, not counting its own latency; NEVER for a load that has been made to wait. */
  execute(row: Row, now: Tick): Tick {
    const { cache } = this;
    const { plan, address } = row;
    let done: Tick;
    Requester.current = this.requester;
    if (plan.kind === UopKind.Load) {
      if (this.mustWait(row, now)) return NEVER;
      if (row.conflict === Conflict.Overlaps) return this.forward(row, now);
      done = cache.load(address, plan, now);
    } else {
      done = plan.kind === UopKind.StoreAddress ? cache.translate(address, now) : this.controlCache(row, now);
    }
    this.cause = plan.isLocked && this.barriers.waited > done - now ? Cause.Locked : cache.cause;
    if (cache.marks !== 0) this.recordMiss(row);
    return done;
  }

  /** Writes the oldest retired store to the cache, and lets a barrier go once it is alone. Says whether anything happened. */
  @inline step(now: Tick): bool {
    let acted = false;
    while (this.oldestHasRetired() && now >= this.commitAt) {
      this.commit(now);
      acted = true;
    }
    return (!this.barriers.isEmpty && this.barriers.step(now, this.oldestHasRetired())) || acted;
  }

  nextEvent(): Tick {
    return this.oldestHasRetired() ? this.commitAt : NOT_DUE;
  }

  lineOf(address: i64): i64 {
    return this.requester.physical(address) >> this.cache.lineShift;
  }

  @inline private get commitAt(): Tick {
    return max(this.acceptedAt, this.cache.writePortFreeAt);
  }

  private controlCache(row: Row, now: Tick): Tick {
    const { cache } = this;
    const { plan } = row;
    const address = i64(row.givenAddress);
    return plan.kind === UopKind.Prefetch
      ? cache.prefetch(address, plan.prefetchLevel, now)
      : cache.flush(address, now);
  }

  private findConflict(row: Row): Conflict {
    const { stores, falseMatchBits } = this;
    const { size } = row.plan;
    const real = stores.match(row.address, size, 0);
    if (!real && !(falseMatchBits > 0 && stores.match(row.address, size, falseMatchBits))) return Conflict.None;
    row.conflictingStore = stores.matched;
    const store = stores.rowOf(stores.matched);
    const storeSize = store.plan.size;
    const offset = i32(row.address - store.address) & 0xfff;
    const inside = offset + size <= storeSize && (offset === 0 || this.forwardsInside);
    const forwards = inside && !this.cache.splits(store.address, storeSize);
    return Conflict.Overlaps | (forwards ? 0 : Conflict.CannotForward) | (real ? 0 : Conflict.False);
  }

  @inline private mustWait(row: Row, now: Tick): bool {
    if (!this.passesUnknownStores) {
      const unknown = this.stores.unknownAddressBefore(row.youngerStore);
      if (unknown !== null) return this.waitFor(row, unknown, Cause.StoreWait);
    }
    return row.conflict !== Conflict.None && this.mustWaitForConflict(row, now);
  }

  private mustWaitForConflict(row: Row, now: Tick): bool {
    const { stores } = this;
    const { conflict } = row;
    if (!stores.holds(row.conflictingStore)) {
      row.conflict = Conflict.None;
      return false;
    }
    if (conflict & Conflict.CannotForward) {
      this.cause = conflict & Conflict.False ? Cause.Aliasing : Cause.ForwardingFailed;
      row.pending++;
      this.blocked[this.blockedCount++] = row;
      return true;
    }
    const cause = conflict & Conflict.False ? Cause.Aliasing : Cause.StoreWait;
    const store = stores.rowOf(row.conflictingStore);
    if (store.completed === NEVER) return this.waitFor(row, store, cause);
    const data = store.following;
    if (data.completed === NEVER) return this.waitFor(row, data, cause);
    if (data.completed + this.wakeup.forwardDelay <= now) return false;
    row.ready = data.completed + this.wakeup.forwardDelay;
    this.cause = cause;
    return true;
  }

  private waitFor(row: Row, store: Row, cause: Cause): bool {
    this.cause = cause;
    this.wakeup.waitFor(row, store);
    return true;
  }

  @inline private forward(row: Row, now: Tick): Tick {
    this.cause = Cause.LoadLatency;
    row.marks |= Mark.Forwarded;
    return now + this.loadLatency;
  }

  private recordMiss(row: Row): void {
    const { cache } = this;
    row.marks |= cache.marks;
    if (!(cache.marks & Mark.Miss)) return;
    row.holds |= Holds.FillBuffer;
    row.missStarted = cache.missStarted;
    row.missEnded = cache.missEnded;
  }

  @inline private oldestHasRetired(): bool {
    return this.stores.oldestData.retired !== NEVER;
  }

  private commit(now: Tick): void {
    const { stores, cache } = this;
    const row = stores.rowOf(stores.oldest);
    if (this.acceptedAt === NEVER) {
      Requester.current = this.requester;
      const accepted = cache.store(row.address, row.plan, now);
      if (cache.marks !== 0) this.recordMiss(row);
      if (accepted > now) {
        this.acceptedAt = accepted;
        if (cache.cause === Cause.Coherence) this.commitCause = Cause.Coherence;
        return;
      }
    }
    // Counting from when it was due, not from this whole cycle, lets the interval be an odd number of ticks.
    cache.writePortFreeAt = max(this.commitAt, now - 1) + this.commitTicks;
    this.acceptedAt = NEVER;
    this.commitCause = Cause.StoreBuffer;
    this.committedAt = row.released = now;
    stores.removeOldest();
    if (this.blockedCount > 0) this.retryBlocked(now);
  }

  private retryBlocked(now: Tick): void {
    const { blocked } = this;
    let kept = 0;
    for (let index = 0; index < this.blockedCount; index++) {
      const row = blocked[index];
      if (this.stores.holds(row.conflictingStore)) blocked[kept++] = row;
      else this.wakeup.release(row, now + this.retryTicks, now);
    }
    this.blockedCount = kept;
  }
}
