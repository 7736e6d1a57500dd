/**
 * Finds loops in the timing stream and times their iterations. A loop is known by the address that its backward jumps
 * go to, and an iteration runs from one arrival there to the next, inner loops and callees included.
 */
import { Mark, type TimingBatch, type TimingContext, type UopLabel } from '../stream/timing.ts';
import { TICKS_PER_CYCLE } from '../stream/uops.ts';
import { explainLoop } from './limit.ts';
import { highest, rounded } from './numbers.ts';
import { placeOf } from './profile.ts';
import type { LoopAnalysis } from './result.ts';
import { Phase, Sampler } from './sampler.ts';

// Local copies: the engine folds these, but not imported bindings.
const { Squashed, Taken } = Mark;

/** What is needed of a uop at either end of a taken branch. */
interface Site {
  readonly label: UopLabel;
  /** 1 for a call, -1 for a return. */
  readonly depthChange: number;
  /** The loop that starts here, once it has been looked up. */
  loop: Loop | undefined;
}

class Loop {
  endAddress = 0;
  iterations = 0;
  /** Iterations with a jump back at both ends, and their time, with and without that of inner loops. */
  timed = 0;
  ticks = 0;
  ownTicks = 0;
  /** A phase ends whenever `timed` doubles, so the last two leave out the first quarter to half of the iterations. */
  phase = new Phase();
  lastPhase = new Phase();
  phaseEnd = 1;

  /** Control is inside it. The rest describe the latest arrival. */
  active = false;
  callDepth = 0;
  arrivalTick = 0;
  arrivalRow = 0;
  claimedAtArrival = 0;

  constructor(readonly label: UopLabel) {}

  encloses(address: number): boolean {
    return this.label.address < address && address <= this.endAddress;
  }
}

function depthChange(text: string): number {
  if (/^(\w+ )?call/.test(text)) return 1;
  return /^(\w+ )?i?ret/.test(text) ? -1 : 0;
}

export class LoopFinder {
  private readonly sites: (Site | undefined)[] = [];
  private readonly loops = new Map<number, Loop>();
  /** The active loops, innermost last. None is here twice, so recursion cannot make it grow. */
  private readonly nest: Loop[] = [];
  private readonly sampler = new Sampler();
  private callDepth = 0;
  /** The sum of every loop's `ownTicks`. */
  private claimed = 0;
  /** A taken branch whose target is the next row that retires. */
  private branch: Site | undefined;
  private branchTick = 0;

  /** With `onlyJump`, no loop counts but the one that the jump at that address closes. */
  constructor(private readonly onlyJump?: number) {}

  /** `retired` stands in for the batch's own column. */
  add(batch: TimingBatch, retired: Float64Array): void {
    const { marks, uop } = batch.columns;
    let { branch } = this;
    for (let row = 0; row < batch.count; row++) {
      const mark = marks[row];
      if (mark & Squashed) continue;
      if (branch !== undefined) {
        this.follow(branch, batch, row);
        branch = undefined;
      }
      if (mark & Taken) {
        branch = this.site(batch.context, uop[row]);
        this.branchTick = retired[row];
      }
    }
    this.branch = branch;
    this.sampler.endBatch(batch);
  }

  finish(context: TimingContext): LoopAnalysis | undefined {
    this.sampler.stop();
    const candidates = [...this.loops.values()].filter((loop) => loop.timed > 0);
    const loop = highest(candidates, ({ ownTicks }) => ownTicks);
    if (!loop) return undefined;
    return {
      ...placeOf(loop.label),
      endAddress: loop.endAddress,
      iterations: loop.iterations,
      cycles: rounded(loop.ticks / TICKS_PER_CYCLE),
      ...explainLoop(Phase.join(loop.lastPhase, loop.phase), context),
    };
  }

  private site(context: TimingContext, uop: number): Site {
    const { sites } = this;
    // Filling the gap keeps the array dense, and so fast.
    while (sites.length <= uop) sites.push(undefined);
    let site = sites[uop];
    if (site === undefined) {
      const label = context.label(uop);
      site = sites[uop] = { label, depthChange: depthChange(label.text), loop: undefined };
    }
    return site;
  }

  private follow(branch: Site, batch: TimingBatch, row: number): void {
    const { nest, onlyJump } = this;
    if (onlyJump !== undefined && branch.label.address !== onlyJump) return;
    if (branch.depthChange !== 0) {
      this.callDepth += branch.depthChange;
      while (nest.length > 0 && nest[nest.length - 1].callDepth > this.callDepth) this.leave();
      return;
    }
    const target = this.site(batch.context, batch.columns.uop[row]);
    if (target.label.address > branch.label.address) return;
    target.loop ??= this.loopAt(target.label);
    const { loop } = target;
    if (branch.label.address > loop.endAddress) loop.endAddress = branch.label.address;
    if (loop.active) this.repeat(loop, batch, row);
    else this.enter(loop);
    loop.iterations++;
    loop.callDepth = this.callDepth;
    loop.arrivalTick = this.branchTick;
    loop.arrivalRow = batch.firstRow + row;
    loop.claimedAtArrival = this.claimed;
    if (loop.phase.wantsSample) this.sampler.offer(loop.phase, loop.ownTicks, batch, row);
  }

  private loopAt(label: UopLabel): Loop {
    const loop = this.loops.get(label.address) ?? new Loop(label);
    this.loops.set(label.address, loop);
    return loop;
  }

  private enter(loop: Loop): void {
    const { nest } = this;
    while (nest.length > 0) {
      const outer = nest[nest.length - 1];
      if (outer.callDepth < this.callDepth || outer.encloses(loop.label.address)) break;
      this.leave();
    }
    nest.push(loop);
    loop.active = true;
    // The one that ran before the first jump back.
    loop.iterations++;
  }

  private leave(): void {
    const loop = this.nest.pop() as Loop;
    loop.active = false;
    if (this.sampler.phase === loop.phase) this.sampler.stop();
  }

  private repeat(loop: Loop, batch: TimingBatch, row: number): void {
    const { nest, sampler } = this;
    while (nest[nest.length - 1] !== loop) this.leave();
    const { phase } = loop;
    const ticks = this.branchTick - loop.arrivalTick;
    const ownTicks = ticks - (this.claimed - loop.claimedAtArrival);
    loop.ticks += ticks;
    loop.ownTicks += ownTicks;
    this.claimed += ownTicks;
    phase.iterations++;
    phase.ticks += ticks;
    phase.rows += batch.firstRow + row - loop.arrivalRow;
    if (sampler.phase === phase) sampler.endIteration(batch, row);
    if (++loop.timed < loop.phaseEnd) return;
    if (sampler.phase === phase) sampler.stop();
    loop.lastPhase = phase;
    loop.phase = new Phase();
    loop.phaseEnd *= 2;
  }
}
