/** What ends the waits of blocked threads: their condition, a timeout, a signal, or the finding that nothing will. */
import { Errno } from './errno.ts';
import type { Kernel } from './kernel.ts';
import { Signal } from './signals/numbers.ts';
import type { Thread } from './threads.ts';

/** Simulated time that passes, while a timeout is armed, for each look at an empty standard input. */
const INPUT_POLL_SECONDS = 0.01;
/** Between looks at an empty standard input while other threads run, since each look takes real time. */
const BUSY_INPUT_CYCLES = 1_000_000;
const MOST_THREADS_REPORTED = 8;

export class Waits {
  constructor(private readonly kernel: Kernel) {}

  isAnyTimed(): boolean {
    for (const { deadline } of this.kernel.time.timers.values()) if (deadline < Infinity) return true;
    return this.nextTimeout() < Infinity;
  }

  nextTimeout(): number {
    let next = Infinity;
    for (const { blocked } of this.kernel.threads.list) next = Math.min(next, blocked?.wait.deadline ?? Infinity);
    return next;
  }

  /** Returns whether any was due. */
  fireTimers(now: number): boolean {
    const { time, signals, threads } = this.kernel;
    const due = time.expire(now);
    for (const { signal, threadId } of due) {
      if (signal) signals.send(signal, threadId === undefined ? undefined : threads.find(threadId));
    }
    return due.length > 0;
  }

  /** Returns whether the thread can run. `load` puts it on the Cpu, for its call to be given a result. */
  tryToEnd(thread: Thread, now: number, isIdle: boolean, load: () => void): boolean {
    const { blocked } = thread;
    if (!blocked) return true;
    const { wait } = blocked;
    const looks = isIdle || !wait.needsInput || now - blocked.lookedAt >= BUSY_INPUT_CYCLES;
    if (looks) blocked.lookedAt = now;
    let result = looks ? wait.poll() : undefined;
    if (result === undefined && (wait.deadline ?? Infinity) <= now) result = wait.onTimeout?.() ?? 0;
    if (result === undefined) {
      const action = this.kernel.signals.nextAction(thread);
      if (!action) return false;
      result = wait.onSignal?.(now) ?? (wait.restarts && action.restarts ? undefined : -Errno.EINTR);
    }
    thread.blocked = thread.futex = undefined;
    load();
    blocked.finish(result);
    return true;
  }

  /** When every thread waits: the cycle at which to look again, if time can help. A deadlock ends the process. */
  endOfSleep(now: number): number | undefined {
    const { cpu, threads } = this.kernel;
    const needsInput = threads.list.some(({ blocked }) => blocked?.wait.needsInput);
    const next = Math.min(this.nextTimeout(), this.nextAlarm());
    if (next < Infinity) return needsInput ? Math.min(next, now + INPUT_POLL_SECONDS * cpu.clock.hertz) : next;
    if (!needsInput) this.reportDeadlock();
    return undefined;
  }

  /** The next timer that could wake a thread. */
  private nextAlarm(): number {
    const { time, signals } = this.kernel;
    const timers = [...time.timers.values()];
    const wakers = timers.filter(
      ({ clock, signal }) => clock.counts === 'wall' && signal && signals.wouldQueue(signal),
    );
    return Math.min(...wakers.map(({ deadline }) => deadline));
  }

  private reportDeadlock(): void {
    const { cpu, threads, symbols } = this.kernel;
    const waits = threads.list.slice(0, MOST_THREADS_REPORTED).map((thread) => {
      const { reason, address } = thread.blocked?.wait ?? {};
      const subject = address === undefined ? '' : ` (${symbols.describe(address)})`;
      const { ip } = thread === threads.current ? cpu : thread.context;
      return `thread ${thread.id} waits ${reason}${subject} at ${symbols.describe(ip)}`;
    });
    if (threads.list.length > waits.length) waits.push(`${threads.list.length - waits.length} more wait too`);
    // On Linux the program would hang until it was killed.
    threads.end({ exitCode: 128 + Signal.SIGKILL, message: `deadlock: ${waits.join('; ')}` });
  }
}
