/** The guest's clocks and timers. Inside the kernel, every time is a count of cycles. */
import type { Cpu } from '../core/cpu.ts';
import { Errno, fail } from './errno.ts';
import { START_SECONDS } from './facts.ts';
import type { SignalInfo } from './signals/numbers.ts';

export const NANOSECONDS = 1e9;
export const MICROSECONDS = 1e6;

export enum ClockId {
  Realtime = 0,
  Monotonic = 1,
  ProcessTime = 2,
  ThreadTime = 3,
}

/** Whole seconds, and a fraction in some unit. */
export type Span = readonly [seconds: number, fraction: number];

export interface GuestClock {
  /** The last two stand still while the guest sleeps, and a process's time adds up that of its logical processors. */
  readonly counts: 'wall' | 'thread' | 'process';
  readonly startSeconds: number;
}

export interface Timer {
  readonly clock: GuestClock;
  readonly signal: SignalInfo | undefined;
  /** The thread that gets the signal, if not the process. */
  readonly threadId?: number;
  /** On the timer's clock; Infinity when disarmed. */
  deadline: number;
  interval: number;
}

/** Negative ids are the processor-time clocks of processes and, with this bit, of threads. */
const OF_THREAD = 4;

export function clockOf(id: number): GuestClock {
  if (id === 10 || id > 11) fail(Errno.EINVAL);
  if (id < 0) return { counts: id & OF_THREAD ? 'thread' : 'process', startSeconds: 0 };
  return {
    counts: id === ClockId.ProcessTime ? 'process' : id === ClockId.ThreadTime ? 'thread' : 'wall',
    startSeconds: [0, 5, 8, 11].includes(id) ? START_SECONDS : 0,
  };
}

export class Time {
  /** POSIX timers by id, and the three interval timers under negative keys. */
  readonly timers = new Map<number, Timer>();
  private readonly hertz: bigint;
  /** What logical processors beyond the first have added to the process's time, as of cycle `chargedUntil`. */
  private parallelCycles = 0;
  private chargedUntil = 0;

  constructor(private readonly cpu: Cpu) {
    this.hertz = BigInt(Math.round(cpu.clock.hertz));
  }

  /** Without draining the pipeline, and so behind by what is in flight. */
  get roughNow(): number {
    return this.cpu.clock.cycles + this.cpu.clock.idleCycles;
  }

  /** For the times of files. */
  get roughSeconds(): number {
    return START_SECONDS + Math.floor(this.roughNow / this.cpu.clock.hertz);
  }

  /** Drains the pipeline by abandoning the system call and running it again, so call it before changing anything. */
  now(clock?: GuestClock): number {
    const wallTime = this.cpu.readClock();
    return Math.floor(clock ? this.shownBy(clock, wallTime) : wallTime);
  }

  /** So many logical processors have been running the process since the last call. */
  charge(processors: number): void {
    const { cycles } = this.cpu.clock;
    this.parallelCycles += (processors - 1) * (cycles - this.chargedUntil);
    this.chargedUntil = cycles;
  }

  /** Rounds up, so that no wait is too short. */
  toCycles([seconds, fraction]: Span, perSecond: number): number {
    if (fraction < 0 || fraction >= perSecond) fail(Errno.EINVAL);
    const unit = BigInt(perSecond);
    return Number(((BigInt(seconds) * unit + BigInt(fraction)) * this.hertz + unit - 1n) / unit);
  }

  toSpan(cycles: number, perSecond: number): Span {
    const whole = BigInt(Math.floor(Math.max(0, cycles)));
    return [Number(whole / this.hertz), Number(((whole % this.hertz) * BigInt(perSecond)) / this.hertz)];
  }

  /** The cycle at which a wait ends: after a span, or when the given clock shows it. */
  deadline(span: Span, perSecond: number, absoluteOn?: GuestClock): number {
    if (span[0] < 0) fail(Errno.EINVAL);
    if (absoluteOn) return this.toCycles([span[0] - absoluteOn.startSeconds, span[1]], perSecond);
    const cycles = this.toCycles(span, perSecond);
    return cycles === 0 ? 0 : this.now() + cycles;
  }

  /** The timers that are due at a time. Each is set for its next period or disarmed. */
  expire(now: number): Timer[] {
    const due: Timer[] = [];
    for (const timer of this.timers.values()) {
      const late = this.shownBy(timer.clock, now) - timer.deadline;
      if (late < 0) continue;
      timer.deadline += timer.interval > 0 ? (Math.floor(late / timer.interval) + 1) * timer.interval : Infinity;
      due.push(timer);
    }
    return due;
  }

  private shownBy({ counts }: GuestClock, wallTime: number): number {
    return counts === 'wall' ? wallTime : this.cpu.clock.cycles + (counts === 'process' ? this.parallelCycles : 0);
  }
}
