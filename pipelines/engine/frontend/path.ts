/**
 * The predicted path: the uops that fetch meets, one at a time. It follows the retired stream until the predictor is
 * wrong, and then walks the program's code the wrong way until the back end finds out.
 */
import { Flow } from '../../../src/decode/instruction.ts';
import { Cause } from '../../../src/stream/causes.ts';
import { Event } from '../../../src/stream/instructions.ts';
import { Mark } from '../../../src/stream/timing.ts';
import { UopKind } from '../../../src/stream/uops.ts';
import type { Plan } from '../plan.ts';
import type { Row } from '../row.ts';
import type { Tick } from '../time.ts';
import type { Window } from '../window.ts';
import { type Input, retiresInstruction } from './input.ts';
import type { Predictor } from './predictor.ts';

export class Path {
  /** The next uop, if there is one to fetch. */
  plan: Plan | null = null;
  /** Blamed for any bubble in front of the next uop. */
  cause: Cause = Cause.InstructionCacheMiss;
  /** The last uop taken was a branch predicted taken. */
  jumped: bool = false;
  /** The last uop taken wrote to code. */
  modifiedCode: bool = false;
  /** Right-path instructions taken. */
  instructions: i64 = 0;

  /** Otherwise it is on a wrong path, or has stopped until the back end redirects it. */
  private isRight: bool = true;
  private lastArrival: Tick = 0;

  constructor(
    private readonly input: Input,
    private readonly window: Window,
    private readonly predictor: Predictor,
    private readonly followsWrongPaths: bool,
    /** How long a uop has been on its way when it is taken. */
    private readonly lead: Tick,
  ) {}

  /** Call when more input has come. */
  refresh(): void {
    if (this.isRight) this.plan = this.nextInput();
  }

  /** Goes back to the retired stream. */
  redirect(): void {
    this.isRight = true;
    this.lastArrival = 0;
    this.modifiedCode = false;
    this.refresh();
  }

  /** Sends the next slot, a uop and any fused to it, toward the uop queue, and gives the uop after. `source` is a Mark. */
  @inline take(now: Tick, arrival: Tick, source: i32): Plan | null {
    const { window } = this;
    const queued = max(this.lastArrival, arrival);
    let { plan } = this;
    this.lastArrival = queued;
    this.jumped = false;
    window.frontEndUsed++;
    do {
      const row = window.tail;
      const taken = plan as Plan;
      window.tail = row.following;
      row.plan = taken;
      row.fetched = now - this.lead;
      row.queued = queued;
      row.frontCause = this.cause;
      row.marks = source | taken.marks | (this.isRight ? this.advance(taken, row) : this.advanceWrongly(taken));
      plan = this.plan;
    } while (plan !== null && plan.fused);
    return plan;
  }

  @inline private nextInput(): Plan | null {
    const { input } = this;
    return input.position < input.end ? input.planAt(input.position) : null;
  }

  @inline private advance(plan: Plan, row: Row): i32 {
    const { input } = this;
    const at = input.position++;
    const events = i32(input.events[at]);
    this.plan = this.nextInput();
    row.givenAddress = input.addresses[at];
    if (events & (Event.Redirect | Event.ModifiedCode)) return this.flushAfter(plan, events);
    if (!plan.last) return 0;
    if (plan.flow === Flow.Far) return this.flushAfter(plan, events);
    this.instructions++;
    if (plan.kind !== UopKind.Branch) return Mark.EndsInstruction;
    return Mark.EndsInstruction | this.predict(plan, (events & Event.Taken) !== 0, i64(row.givenAddress));
  }

  private flushAfter(plan: Plan, events: i32): i32 {
    this.leave(null);
    this.modifiedCode = (events & Event.ModifiedCode) !== 0;
    if (events & Event.Fault) return Mark.Flushes | (events & Event.Interrupt ? Mark.Interrupted : Mark.Faulted);
    if (!retiresInstruction(plan, events)) return Mark.Flushes;
    this.instructions++;
    return Mark.Flushes | Mark.EndsInstruction | (events & Event.Taken ? Mark.Taken : 0);
  }

  private predict(branch: Plan, taken: bool, next: i64): i32 {
    const predicted = this.predictor.predictAndLearn(branch, taken, next);
    const marks = taken ? Mark.Taken : 0;
    if (predicted === next) {
      this.jumped = taken;
      return marks;
    }
    this.jumped = predicted !== branch.end;
    this.leave(this.followsWrongPaths ? this.input.codeAt(predicted) : null);
    return marks | Mark.Mispredicted;
  }

  @inline private advanceWrongly(plan: Plan): i32 {
    if (!plan.last) {
      this.plan = this.input.plans.at(plan.id + 1);
    } else if (plan.flow === Flow.Far) {
      this.plan = null;
    } else {
      const next = plan.kind === UopKind.Branch ? this.predictor.guess(plan) : plan.end;
      this.jumped = next !== plan.end;
      this.plan = this.input.codeAt(next);
    }
    return Mark.Squashed;
  }

  private leave(wrongWay: Plan | null): void {
    this.isRight = false;
    this.plan = wrongWay;
  }
}
