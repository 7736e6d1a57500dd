/**
 * Chooses each cycle where a thread's uops come from (the microcode ROM, the trace cache or the decoders) and steers after
 * jumps. Its steps stand for the last stage before the uop queue. The earlier stages move in lockstep with it and absorb no
 * stalls, so they only delay the start after a redirect.
 */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark } from '../../../src/stream/timing.ts';
import type { Forget } from '../../bridge/layout.ts';
import type { Core } from '../core.ts';
import { CodeCache } from '../memory/code-cache.ts';
import type { Requester } from '../memory/requester.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';
import { CYCLE, ifLater, type Tick } from '../time.ts';
import { buildSlots, type Window } from '../window.ts';
import { Decoders } from './decoders.ts';
import type { Input } from './input.ts';
import { Path } from './path.ts';
import { Predictor } from './predictor.ts';
import { TraceCache } from './trace-cache.ts';

export class FrontEnd {
  readonly path: Path;
  private readonly predictor: Predictor;
  private readonly code: CodeCache;
  private readonly decoders: Decoders;
  private readonly traceCache: TraceCache | null;
  private readonly buildSlots: i32;
  private readonly lead: Tick;
  private readonly romEntryTicks: Tick;
  private readonly romSlots: i32;
  private readonly btbMissTicks: Tick;
  private resumeAt: Tick;
  private inRom: bool = false;
  /** The present instruction came from the trace cache. */
  private delivering: bool = false;

  constructor(
    config: Settings,
    core: Core,
    input: Input,
    private readonly window: Window,
    requester: Requester,
  ) {
    const frontend = config.section('frontend');
    const { traceLines } = core;
    this.lead = frontend.ticks('stages') - CYCLE;
    this.resumeAt = this.lead;
    this.predictor = new Predictor(frontend.section('predictor'), core.predictorTables, requester);
    this.path = new Path(input, window, this.predictor, frontend.has('wrongPath'), this.lead);
    this.code = new CodeCache(config.section('memory'), core.codeLines, core.outerCaches, requester);
    this.traceCache =
      traceLines === null ? null : new TraceCache(frontend.section('traceCache'), traceLines, this.path, requester);
    this.decoders = new Decoders(frontend, this.path, this.code, this.traceCache);
    this.buildSlots = buildSlots(config);
    this.romEntryTicks = frontend.ticks('romEntryCycles');
    this.romSlots = frontend.int('romUopsPerCycle');
    this.btbMissTicks = frontend.ticks('btbMissPenalty');
  }

  /** How long its last step kept the other thread out. */
  get turnTicks(): Tick {
    return this.delivering && !this.inRom ? (this.traceCache as TraceCache).lineTicks : CYCLE;
  }

  /** It has a uop to fetch and room for it. */
  @inline isReady(now: Tick): bool {
    const { window } = this;
    if (now < this.resumeAt) return false;
    const capacity = window.queueLimit + (this.delivering ? 0 : this.buildSlots);
    return window.frontEndUsed < capacity && this.path.plan !== null && window.hasRoom;
  }

  /** Only when it is ready. */
  step(now: Tick): void {
    const { path } = this;
    const plan = path.plan as Plan;
    path.jumped = false;
    this.resumeAt = plan.fromRom ? this.readRom(now) : this.fetch(plan, now);
    const target = path.plan;
    if (path.jumped && target !== null) this.steer(target, now);
  }

  loseTurn(): void {
    this.path.cause = Cause.Sibling;
  }

  nextEvent(now: Tick): Tick {
    return ifLater(this.resumeAt, now);
  }

  /** Starts again on the right path. */
  redirect(time: Tick): void {
    const { traceCache } = this;
    if (traceCache !== null) {
      if (this.path.modifiedCode) traceCache.flush();
      traceCache.redirect();
    }
    this.decoders.reset(time);
    this.path.redirect();
    this.inRom = false;
    this.resumeAt = time + this.lead;
  }

  /** After a halt its stages are empty. */
  restart(now: Tick): void {
    this.resumeAt = max(this.resumeAt, now + this.lead);
    this.path.cause = Cause.Flush;
  }

  /** A trace cache is addressed linearly, so it is flushed with the code TLB. */
  invalidate(what: Forget, address: i64): void {
    const { traceCache } = this;
    this.code.invalidate(what, address);
    if (traceCache !== null) traceCache.flush();
  }

  @inline private fetch(plan: Plan, now: Tick): Tick {
    const { traceCache } = this;
    this.inRom = false;
    if (traceCache !== null) {
      const hit = traceCache.lookUp(plan);
      if (this.delivering && !hit) {
        this.decoders.reset(now);
        this.path.cause = Cause.TraceCacheMiss;
      }
      this.delivering = hit;
      if (hit) return traceCache.deliver(now);
    }
    return this.decoders.step(plan, now);
  }

  private readRom(now: Tick): Tick {
    const { path, traceCache } = this;
    path.cause = Cause.Microcode;
    if (!this.inRom) {
      this.inRom = true;
      if (traceCache !== null) traceCache.enterRom();
      if (this.romEntryTicks > 0) return now + this.romEntryTicks;
    }
    for (let slot = 0; slot < this.romSlots; slot++) {
      const next = path.take(now, now + CYCLE, Mark.FromRom);
      if (next === null || !next.fromRom) break;
    }
    return now + CYCLE;
  }

  /** Charges for a branch that was predicted taken. Within a trace that is free. */
  private steer(target: Plan, now: Tick): void {
    const { window, path, predictor } = this;
    const branch = window.at(window.tail.serial - 1).plan;
    let known = !predictor.late;
    if (this.delivering) {
      const traceCache = this.traceCache as TraceCache;
      known = traceCache.continuesWith(target) || traceCache.learnBranch(branch) || predictor.isPerfect;
    } else {
      const resumeAt = this.decoders.jump(branch, target, now);
      if (this.traceCache === null) path.cause = Cause.TakenBranch;
      this.resumeAt = max(this.resumeAt, resumeAt);
    }
    if (known) return;
    this.resumeAt += this.btbMissTicks;
    path.cause = Cause.BtbMiss;
  }
}
