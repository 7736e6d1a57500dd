/** A process's threads, and how the process ended. */
import { Context, UserSelector } from '../core/cpu.ts';
import type { Outcome } from '../core/guest.ts';
import { type Descriptor, flatDescriptor } from '../core/segments.ts';
import { PROCESS_ID } from './facts.ts';
import type { SignalInfo } from './signals/numbers.ts';

/** What a system call returns when it cannot finish yet. */
export interface Wait {
  /** Completes "waits ...", for a deadlock report. */
  readonly reason: string;
  /** Of what is waited on; a report adds its symbol. */
  readonly address?: number;
  /** Finishes the call if it now can, and returns its result. */
  poll(): number | undefined;
  /** In cycles. */
  readonly deadline?: number;
  /** The result at the deadline; 0 by default. */
  onTimeout?(): number;
  /** The result when a signal handler cuts in; by default EINTR. */
  onSignal?(now: number): number | undefined;
  /** SA_RESTART applies. */
  readonly restarts?: boolean;
  /** The signal mask while waiting. */
  readonly mask?: bigint;
  /** The host's standard input can end it, so it is no deadlock. */
  readonly needsInput?: boolean;
}

/** A call that has blocked. */
export interface Blocked {
  readonly wait: Wait;
  /** The cycle at which it was last polled. */
  lookedAt: number;
  /** Gives the thread, now on the processor, its result; or with none, makes it repeat the call. */
  finish(result: number | undefined): void;
}

export interface AlternateStack {
  readonly base: number;
  readonly size: number;
}

/** The GDT entries that a 64-bit kernel keeps for thread-local storage. */
export const FIRST_TLS_ENTRY = 12;
export const TLS_ENTRIES = 3;

const FIXED_DESCRIPTORS = new Map([
  [UserSelector.Code32 >> 3, flatDescriptor(32)],
  [UserSelector.Data >> 3, flatDescriptor('data')],
  [UserSelector.Code64 >> 3, flatDescriptor(64)],
]);

export class Thread {
  /** Its registers while another thread has the Cpu. */
  readonly context = new Context();
  /** Likewise, `Cpu.isRepeating`. */
  isRepeating = false;
  /** The number of the logical processor that runs it, or last did. */
  lastProcessor = -1;
  hasEnded = false;
  blocked: Blocked | undefined;
  /** The futex that it sleeps on. */
  futex: { address: number; readonly bits: number; readonly ticket: number } | undefined;
  /** Zeroed and woken when the thread ends. */
  exitAddress = 0;
  /** The head of its list of robust futexes. */
  robustList = 0;
  name = '';
  tls: (Descriptor | undefined)[] = [];

  mask = 0n;
  /** The mask to return to after a call that waited with another. */
  savedMask: bigint | undefined;
  readonly pending: SignalInfo[] = [];
  alternateStack: AlternateStack | undefined;

  constructor(
    readonly id: number,
    /** A bit for each logical processor that may run it. */
    public affinity: number,
  ) {}

  descriptor(selector: number): Descriptor | undefined {
    const inLocalTable = (selector & 4) !== 0;
    const entry = selector >> 3;
    return inLocalTable ? undefined : (FIXED_DESCRIPTORS.get(entry) ?? this.tls[entry - FIRST_TLS_ENTRY]);
  }
}

export class Threads {
  /** The one on the Cpu. */
  current: Thread;
  /** The living ones, oldest first. */
  readonly list: Thread[];
  outcome: Outcome | undefined;
  /** The current thread gives up the rest of its time slice. */
  isYielding = false;
  private lastId = PROCESS_ID;
  private tickets = 0;
  private mainStatus = 0;

  /** `interruptRun` ends the processor's run after this instruction, so that the scheduler can look. */
  constructor(
    affinity: number,
    readonly interruptRun: () => void,
  ) {
    this.current = new Thread(PROCESS_ID, affinity);
    this.list = [this.current];
  }

  find(id: number): Thread | undefined {
    return this.list.find((thread) => thread.id === id);
  }

  /** Starts a thread that inherits from the current one. */
  spawn(): Thread {
    const { affinity, mask, tls, name } = this.current;
    const thread = Object.assign(new Thread(++this.lastId, affinity), { mask, name, tls: [...tls] });
    this.list.push(thread);
    this.interruptRun();
    return thread;
  }

  yield(): void {
    this.isYielding = true;
    this.interruptRun();
  }

  exitCurrent(status: number): void {
    if (this.current.id === PROCESS_ID) this.mainStatus = status;
    this.current.hasEnded = true;
    this.list.splice(this.list.indexOf(this.current), 1);
    if (this.list.length === 0) this.end({ exitCode: this.mainStatus });
    this.yield();
  }

  end(outcome: Outcome): void {
    this.outcome ??= outcome;
    this.interruptRun();
  }

  sleepOnFutex(address: number, bits: number): void {
    this.current.futex = { address, bits, ticket: this.tickets++ };
  }

  /** Up to `count` of a futex's sleepers, longest asleep first. */
  sleepersOn(address: number, count: number, bits = -1): Thread[] {
    return this.list
      .filter(({ futex }) => futex?.address === address && (futex.bits & bits) !== 0)
      .sort((a, b) => (a.futex?.ticket ?? 0) - (b.futex?.ticket ?? 0))
      .slice(0, count);
  }

  wakeFutex(address: number, count: number, bits = -1): number {
    const woken = this.sleepersOn(address, count, bits);
    for (const thread of woken) thread.futex = undefined;
    return woken.length;
  }
}
