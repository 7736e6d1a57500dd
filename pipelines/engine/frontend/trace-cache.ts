/**
 * A thread's way through the trace cache: lines of decoded uops, chained into traces that follow the path predicted when they
 * were built. A trace can only be entered at its head. Rules: Fog's microarchitecture manual, 5.2; where a trace ends is an
 * estimate.
 */
import { Flow } from '../../../src/decode/instruction.ts';
import { Cause } from '../../../src/stream/causes.ts';
import { Mark } from '../../../src/stream/timing.ts';
import { UopKind } from '../../../src/stream/uops.ts';
import { Counter } from '../../bridge/layout.ts';
import type { Requester } from '../memory/requester.ts';
import { grown } from '../numbers.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';
import { ABSENT } from '../tags.ts';
import { CYCLE, type Tick } from '../time.ts';
import { LinePacker } from './line-packer.ts';
import type { Path } from './path.ts';
import type { TraceLine, TraceLines } from './trace-lines.ts';

/** With 256 sets, traces that start 16 KiB apart compete: Intel's optimization manual, page 117. */
const BYTES_PER_SET = 64;

export class TraceCache {
  readonly lineTicks: Tick;
  private readonly linesPerTrace: i32;
  private readonly unrollLines: i32;
  private readonly seat: i32;
  /** The line to deliver next, while in a trace. */
  private current: TraceLine | null = null;
  /** While building: the line being filled, and its trace. */
  private filling: TraceLine | null = null;
  private trace: i64 = 0;
  private linesBuilt: i32 = 0;
  private lastAddress: i64 = 0;
  private readonly packer: LinePacker;
  /** By instruction id: the line where a trace last began with it. */
  private heads: StaticArray<TraceLine | null> = new StaticArray<TraceLine | null>(1024);

  constructor(
    config: Settings,
    private readonly lines: TraceLines,
    private readonly path: Path,
    private readonly requester: Requester,
  ) {
    this.lineTicks = config.ticks('cyclesPerLine');
    this.linesPerTrace = config.int('linesPerTrace');
    this.unrollLines = config.int('unrollLines');
    this.seat = requester.seat;
    this.packer = new LinePacker(config);
  }

  /** The trace that is being delivered goes on with this uop. */
  @inline continuesWith(plan: Plan): bool {
    const line = this.current;
    return line !== null && line.keys[0] === this.keyOf(plan);
  }

  /** A finished trace begins with this uop. The one being built does not count, so a small loop is unrolled. */
  startsTrace(plan: Plan): bool {
    const line = this.headFor(plan);
    return line !== null && (this.filling === null || line.trace !== this.trace);
  }

  /** Finds the line that holds the next uop. Without one, the thread is in build mode. */
  lookUp(plan: Plan): bool {
    if (this.continuesWith(plan)) return true;
    if (this.filling !== null && plan.first && this.isLongEnough(plan)) this.filling = null;
    const hit = this.startsTrace(plan);
    if (hit || this.filling === null) this.requester.count(Counter.TraceLookups);
    this.current = hit ? this.heads[plan.instructionId] : null;
    if (hit) this.filling = null;
    return hit;
  }

  /** Sends on the line that `lookUp` found, as far as the path follows it. Says when the next can go. */
  @inline deliver(now: Tick): Tick {
    const { path } = this;
    const line = this.current as TraceLine;
    const { keys, length, successor } = line;
    let slot = 0;
    let next: Plan | null;
    this.lines.touch(line);
    do next = path.take(now, now + CYCLE, Mark.FromTraceCache);
    while (++slot < length && next !== null && this.keyOf(next) === keys[slot] && !next.fromRom);
    this.current = slot === length && successor !== null && successor.trace === line.trace ? successor : null;
    path.cause = Cause.TraceDelivery;
    return now + this.lineTicks;
  }

  /** Says whether the trace cache's own BTB knew a taken branch. It does from now on. */
  learnBranch(branch: Plan): bool {
    const { btb } = this.lines;
    const key = branch.address + this.requester.tag;
    if (btb.find(key) !== ABSENT) return true;
    btb.insert(key);
    return false;
  }

  /** Adds a uop that the decoder is sending on to the trace being built. */
  record(plan: Plan): void {
    let line = this.filling;
    // The other thread may have taken the line.
    if (line === null || line.trace !== this.trace) {
      this.filling = null;
      if (!plan.first) return;
      line = this.beginTrace(plan);
    } else if (!this.packer.fits(plan)) {
      line = this.extendTrace(line);
    }
    const { flow } = plan;
    this.packer.add(plan);
    line.keys[line.length++] = this.keyOf(plan);
    this.lastAddress = plan.address;
    if (plan.kind === UopKind.Branch && flow !== Flow.Conditional && flow !== Flow.Jump) this.filling = null;
  }

  /** The ROM has taken over, which ends the line. */
  enterRom(): void {
    this.packer.close();
  }

  /** Leaves the present trace, and finishes any that is being built. */
  redirect(): void {
    this.current = this.filling = null;
  }

  /** A write to code empties the whole cache. */
  flush(): void {
    this.redirect();
    this.lines.flush();
  }

  @inline private keyOf(plan: Plan): i32 {
    return 2 * plan.instructionId + this.seat;
  }

  /** Ending at a backward jump makes the next trace begin at the top of the loop. */
  private isLongEnough(next: Plan): bool {
    if (this.linesBuilt >= this.unrollLines && next.address <= this.lastAddress) return true;
    return this.linesBuilt >= this.linesPerTrace && !this.packer.fits(next);
  }

  private headFor(plan: Plan): TraceLine | null {
    if (!plan.first || plan.instructionId >= this.heads.length) return null;
    const line = this.heads[plan.instructionId];
    return line !== null && line.isHead && line.keys[0] === this.keyOf(plan) ? line : null;
  }

  private beginTrace(plan: Plan): TraceLine {
    const { instructionId } = plan;
    if (instructionId >= this.heads.length) this.heads = grown(this.heads, instructionId);
    this.requester.count(Counter.TraceMisses);
    this.trace = ++this.lines.traces;
    this.linesBuilt = 0;
    const line = this.claim(u64(plan.address) / BYTES_PER_SET);
    line.isHead = true;
    this.heads[instructionId] = line;
    return line;
  }

  /** The lines of a trace lie in consecutive sets. */
  private extendTrace(previous: TraceLine): TraceLine {
    const line = this.claim(previous.set + 1);
    if (line !== previous) previous.successor = line;
    return line;
  }

  private claim(index: u64): TraceLine {
    const line = this.lines.claim(index, this.trace);
    this.filling = line;
    this.linesBuilt++;
    this.packer.open();
    return line;
  }
}
