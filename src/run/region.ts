/** Runs guests batch by batch, and decides which of their instructions are skipped, warm the machine up or are timed. */
import { sum } from '../analysis/numbers.ts';
import { plural } from '../analysis/wording.ts';
import type { Guest } from '../core/guest.ts';
import { type Clock, InstructionBatch } from '../stream/instructions.ts';
import type { FunctionWatch } from './function-watch.ts';
import { QUANTUM, Turns } from './turns.ts';

/**
 * They apply in this order: `warmup` and `maxInstructions` count only what `skip` and `function` let through. The first two
 * follow the main program, and programs alongside stand still outside them; the last two count every logical processor.
 */
export interface Region {
  /** Instructions to run first with no timing. */
  readonly skip?: number;
  /** Times only this function and what it calls. */
  readonly function?: string;
  /** Instructions that train the caches and predictors before timing starts. */
  readonly warmup?: number;
  /** Stops after timing this many instructions. */
  readonly maxInstructions?: number;
}

/** All that a recording has of a guest. */
export type Runnable = Pick<Guest, 'code' | 'instructions' | 'outcome' | 'running' | 'run' | 'close'>;

/** One program's part in a run. */
export interface Share<Source extends Runnable> {
  readonly guest: Source;
  /** Instructions. */
  warmed: number;
  measured: number;
}

const FIRST_PROCESSOR = [0];

function runningIn({ outcome, running = FIRST_PROCESSOR }: Runnable): readonly number[] {
  return outcome ? [] : running;
}

export class RegionRunner<Source extends Runnable = Guest> {
  /** The main program's, then those of the programs alongside. */
  readonly shares: readonly Share<Source>[];
  /** The main program. */
  readonly guest: Source;
  /** Instructions timed so far. */
  measured = 0;
  private warmed = 0;
  private readonly batch: InstructionBatch;
  private readonly turns: Turns;
  /** The logical processors of all the guests. */
  private running: readonly number[];

  constructor(
    /** Each has higher-numbered logical processors than the one before. */
    guests: readonly Source[],
    readonly clock: Clock,
    private readonly region: Region,
    /** For `region.function`. */
    private readonly watch?: FunctionWatch,
  ) {
    [this.guest] = guests;
    this.shares = guests.map((guest) => ({ guest, warmed: 0, measured: 0 }));
    this.batch = new InstructionBatch(this.guest.code, clock);
    this.turns = new Turns(clock);
    this.running = this.listRunning();
  }

  /** Retired so far, whether timed or not. */
  get instructions(): number {
    return sum(this.shares.map(({ guest }) => guest.instructions));
  }

  /** Nothing is left to run. */
  get isComplete(): boolean {
    if (this.guest.outcome === undefined) return false;
    return !this.isInRegion || this.shares.every(({ guest }) => guest.outcome);
  }

  get isOver(): boolean {
    return this.isComplete || this.measured === this.region.maxInstructions;
  }

  private get isInRegion(): boolean {
    return this.guest.instructions >= (this.region.skip ?? 0) && (this.watch?.isInside ?? true);
  }

  /** Runs one batch, and returns it if it belongs to the stream. */
  advance(): InstructionBatch | undefined {
    const { batch, turns, watch, isInRegion } = this;
    const running = isInRegion ? this.running : runningIn(this.guest);
    batch.processor = isInRegion ? turns.nextInStream(running) : turns.nextInRound(running);
    batch.warmup = this.warmed < (this.region.warmup ?? 0);
    const share = this.shares.find(({ guest }) => runningIn(guest).includes(batch.processor));
    if (share) this.run(share, Math.min(this.limit(), running.length > 1 ? QUANTUM : batch.capacity), isInRegion);
    else batch.clear();
    turns.ran(batch);
    this.running = this.listRunning();
    if (!isInRegion) return undefined;

    if (watch && !watch.isInside) batch.drain = true;
    // The end of the stream halts the last one.
    batch.halts = this.running.length > 0 && !this.running.includes(batch.processor);
    return turns.send(batch) ? batch : undefined;
  }

  close(): void {
    for (const { guest } of this.shares) guest.close();
  }

  /** What the user should know of the region, once the run is over. */
  notes(): string[] {
    const { instructions, watch, measured } = this;
    if (watch && !watch.found)
      return [`Nothing was timed: neither the program nor its libraries have '${watch.name}'.`];
    if (watch?.calls === 0) return [`Nothing was timed: '${watch.name}' was never called. It may have been inlined.`];
    const total = plural(instructions, 'instruction');
    if (measured === instructions) return [];
    if (measured === 0)
      return [`Nothing was timed: the run ended after ${total}, before --skip and --warmup were over.`];
    const notes = [
      `The timed region is part of ${total}${watch ? `, with ${plural(watch.calls, 'call')} of '${watch.name}'` : ''}.`,
    ];
    if (watch?.unwound) {
      const slack = plural(this.batch.capacity, 'instruction');
      notes.push(`${plural(watch.unwound, 'call')} never returned, so up to ${slack} after each were timed too.`);
    }
    return notes;
  }

  private listRunning(): readonly number[] {
    const { shares, guest } = this;
    return shares.length === 1 ? runningIn(guest) : shares.flatMap((share) => runningIn(share.guest));
  }

  /** Instructions until the next edge of the region. */
  private limit(): number {
    const { skip = 0, warmup = 0, maxInstructions = Infinity } = this.region;
    const { instructions } = this.guest;
    if (instructions < skip) return skip - instructions;
    if (!this.isInRegion) return Infinity;
    return this.batch.warmup ? warmup - this.warmed : maxInstructions - this.measured;
  }

  private run(share: Share<Source>, limit: number, isInRegion: boolean): void {
    const { batch } = this;
    const { guest } = share;
    const before = guest.instructions;
    batch.code = guest.code;
    guest.run(batch, limit);
    const retired = guest.instructions - before;
    this.clock.cycles += retired;
    if (guest === this.guest) this.watch?.afterBatch(batch);
    if (!isInRegion) return;
    const phase = batch.warmup ? 'warmed' : 'measured';
    this[phase] += retired;
    share[phase] += retired;
  }
}
