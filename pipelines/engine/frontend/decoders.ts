/** Fetch windows and the decoders that work through them. Rules: Fog's microarchitecture manual, 6.2 and 6.3. */
import { Cause } from '../../../src/stream/causes.ts';
import type { CodeCache } from '../memory/code-cache.ts';
import { divideUp } from '../numbers.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';
import { CYCLE, type Tick } from '../time.ts';
import type { Path } from './path.ts';
import type { TraceCache } from './trace-cache.ts';

const NO_CHUNK = -1;

export class Decoders {
  private readonly widths: StaticArray<i32>;
  private readonly depth: Tick;
  private readonly fetchBytes: i64;
  private readonly bubbles: i64;
  private readonly loopBufferBytes: i64;
  private readonly simpleMaxBytes: i64;
  private readonly freePrefixes: i32;
  private readonly prefixesPerCycle: i32;
  private readonly multiplePrefixPenalty: i32;
  private readonly lengthChangingPenalty: Tick;

  /** The bytes that the decoders can see. */
  private windowStart: i64 = 0;
  private windowEnd: i64 = 0;
  /** Time spent on this window, during which fetch ran ahead. */
  private windowTicks: Tick = 0;
  private windowAt: Tick = 0;
  private previousWindowAt: Tick = 0;
  private slowChunk: i64 = NO_CHUNK;
  private slowChunkDoneAt: Tick = 0;
  private paidForPrefixes: bool = false;
  private loopStart: i64 = 0;
  private loopEnd: i64 = 0;
  private lastJumpAt: Tick = 0;

  constructor(
    frontend: Settings,
    private readonly path: Path,
    private readonly code: CodeCache,
    private readonly traceCache: TraceCache | null,
  ) {
    const decoders = frontend.section('decoders');
    this.widths = new StaticArray<i32>(decoders.int('widths'));
    for (let index = 0; index < this.widths.length; index++) this.widths[index] = decoders.int(`widths.${index}`);
    this.depth = CYCLE + (traceCache === null ? 0 : frontend.ticks('traceCache.buildStages'));
    this.fetchBytes = frontend.int('fetchBytes');
    this.bubbles = frontend.ticks('takenBranchBubbles');
    this.loopBufferBytes = frontend.int('loopBufferBytes');
    this.simpleMaxBytes = decoders.int('simpleMaxBytes');
    this.freePrefixes = decoders.int('freePrefixes');
    this.prefixesPerCycle = decoders.int('prefixesPerCycle');
    this.multiplePrefixPenalty = decoders.int('multiplePrefixPenalty');
    this.lengthChangingPenalty = decoders.ticks('lengthChangingPenalty');
  }

  /** Decodes one group of instructions, or waits. Says when it can go on. */
  step(leader: Plan, now: Tick): Tick {
    const { path, widths, traceCache } = this;
    const readyAt = this.prepare(leader, now);
    if (readyAt > now) return readyAt;
    const ticks = leader.decodedSlots <= widths[0] ? CYCLE : CYCLE * divideUp(leader.decodedSlots, widths[0]);
    let cause = Cause.Decode;
    this.windowTicks += ticks;
    for (let decoder = 1; ; decoder++) {
      const next = this.decode(now);
      if (decoder === widths.length || path.jumped || next === null || !next.first || leader.microcoded) break;
      if (traceCache !== null && traceCache.startsTrace(next)) break;
      if (!this.inWindow(next)) cause = Cause.FetchWindow;
      if (cause === Cause.FetchWindow || !this.isSimple(next, widths[decoder])) break;
    }
    path.cause = traceCache === null ? cause : Cause.TraceCacheMiss;
    return now + ticks;
  }

  /** Turns fetch to the target of a taken branch that was decoded at `now`. Says when decoding can go on. */
  jump(branch: Plan, target: Plan, now: Tick): Tick {
    const { bubbles } = this;
    this.enterLoop(target.address, branch.end);
    // Fetch needs the bubbles, and a cycle for each aligned chunk past the first; decoding the old window hides some.
    const slack = this.windowTicks - bubbles - this.crossing(this.windowStart, branch.end - 1);
    const straddle = this.crossing(target.address, target.end - 1);
    const stall = bubbles === 0 ? 0 : max(0, straddle - slack);
    // With no time in hand, the new window is the aligned chunk as it comes.
    const aligned = bubbles > 0 && slack <= 0 && straddle === 0;
    this.openWindow(aligned ? this.chunkOf(target.address) : target.address, now);
    this.slowChunk = NO_CHUNK;
    // The BTB is busy during the bubbles, so jumps cannot follow each other faster than that.
    this.lastJumpAt = max(now, this.lastJumpAt + CYCLE + bubbles);
    return max(now + stall, this.lastJumpAt) + CYCLE;
  }

  /** Forgets the window, after a redirect or a spell in the trace cache. */
  reset(now: Tick): void {
    this.windowAt = now;
    this.slowChunk = NO_CHUNK;
    this.windowEnd = 0;
    this.loopEnd = 0;
    this.paidForPrefixes = false;
  }

  /** When the first decoder can take an instruction. */
  @inline private prepare(plan: Plan, now: Tick): Tick {
    if (this.inLoop(plan)) return now;
    if (!this.inWindow(plan)) this.openWindow(plan.address, now);
    const fetched = this.code.fetch(plan.end - 1, now);
    if (fetched > now) {
      this.path.cause = this.code.cause;
      return fetched;
    }
    if (plan.prefixCount === 0 || this.paidForPrefixes) return now;
    const readyAt = this.findLength(plan, now) + CYCLE * this.prefixCycles(plan);
    if (readyAt === now) return now;
    this.paidForPrefixes = true;
    this.windowTicks += readyAt - now;
    this.path.cause = Cause.Prefix;
    return readyAt;
  }

  /**
   * A length-changing prefix makes the length decoder go slowly over its whole aligned chunk, which it begins while the
   * window before is still being decoded. Says when it is done.
   */
  private findLength(plan: Plan, now: Tick): Tick {
    if (!this.needsSlowLength(plan)) return now;
    const start = max(this.slowChunkDoneAt, this.previousWindowAt);
    this.slowChunk = this.chunkOf(plan.address);
    this.slowChunkDoneAt = max(now, start + CYCLE + this.lengthChangingPenalty);
    return this.slowChunkDoneAt;
  }

  private needsSlowLength(plan: Plan): bool {
    return plan.lengthChangingPrefix && this.lengthChangingPenalty > 0 && this.chunkOf(plan.address) !== this.slowChunk;
  }

  private prefixCycles(plan: Plan): i32 {
    if (plan.prefixCount <= this.freePrefixes) return 0;
    return divideUp(plan.prefixCount, this.prefixesPerCycle) - 1 + this.multiplePrefixPenalty;
  }

  @inline private isSimple(plan: Plan, width: i32): bool {
    if (plan.microcoded || plan.decodedSlots > width || plan.end - plan.address > this.simpleMaxBytes) return false;
    if (plan.prefixCount === 0 || this.inLoop(plan)) return true;
    return this.prefixCycles(plan) === 0 && !this.needsSlowLength(plan);
  }

  /** Sends on an instruction's uops, up to those that come from the ROM. Gives the uop after them. */
  @inline private decode(now: Tick): Plan | null {
    const { path, traceCache } = this;
    let { plan } = path;
    this.paidForPrefixes = false;
    do {
      if (traceCache !== null) traceCache.record(plan as Plan);
      plan = path.take(now, now + this.depth, 0);
    } while (plan !== null && !plan.first && !plan.fromRom);
    return plan;
  }

  private openWindow(start: i64, now: Tick): void {
    this.windowStart = start;
    this.windowEnd = start + this.fetchBytes;
    this.windowTicks = 0;
    this.previousWindowAt = this.windowAt;
    this.windowAt = now;
  }

  @inline private inWindow(plan: Plan): bool {
    return (plan.address >= this.windowStart && plan.end <= this.windowEnd) || this.inLoop(plan);
  }

  @inline private inLoop(plan: Plan): bool {
    return plan.end <= this.loopEnd && plan.address >= this.loopStart;
  }

  /** The loop buffer holds whole aligned chunks, with their lengths already decoded: Fog 7.5. */
  private enterLoop(start: i64, end: i64): void {
    if (start >= this.loopStart && end <= this.loopEnd) return;
    const fits = end - this.chunkOf(start) <= this.loopBufferBytes && start < end;
    this.loopStart = start;
    this.loopEnd = fits ? end : 0;
  }

  private chunkOf(address: i64): i64 {
    return address & -this.fetchBytes;
  }

  /** A cycle, if two bytes lie in different aligned chunks. */
  private crossing(first: i64, last: i64): Tick {
    return this.chunkOf(first ^ last) !== 0 ? CYCLE : 0;
  }
}
