/** Signal actions and pending signals: who gets each one, when, and what the user is told if it is fatal. */
import type { Cpu } from '../../core/cpu.ts';
import { Fault, MemoryExhausted, Vector } from '../../core/faults.ts';
import type { Memory } from '../../core/memory.ts';
import { type CodeView, NO_INSTRUCTION } from '../../stream/code.ts';
import { type AddressSpace, STACK_GUARD_BYTES } from '../address-space.ts';
import { SystemError } from '../errno.ts';
import { STACK_BYTES } from '../facts.ts';
import type { ProcessSymbols } from '../symbols.ts';
import type { Thread, Threads } from '../threads.ts';
import { signalOf } from './fault-signals.ts';
import { Frames } from './frames.ts';
import {
  type Action,
  ActionFlag,
  bitOf,
  blockable,
  DEFAULT_HANDLER,
  FIRST_REAL_TIME_SIGNAL,
  IGNORE_HANDLER,
  Origin,
  Signal,
  type SignalInfo,
  sentByProcess,
  signalName,
} from './numbers.ts';

interface Parts {
  readonly cpu: Cpu<Memory>;
  readonly code: CodeView;
  readonly threads: Threads;
  readonly space: AddressSpace;
  readonly symbols: ProcessSymbols;
  readonly strace?: (line: string) => void;
}

const DEFAULT_ACTION: Action = { handler: DEFAULT_HANDLER, flags: 0, restorer: 0, mask: 0n };
const { SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH } = Signal;
/** The stop signals are among them, since nothing could continue the process. */
const IGNORED_BY_DEFAULT = [SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH];
export const MOST_QUEUED = 4096;

export class Signals {
  private readonly actions = new Map<number, Action>();
  /** Sent to the process while every thread blocked them. */
  private readonly shared: SignalInfo[] = [];
  private readonly frames: Frames;

  constructor(private readonly parts: Parts) {
    this.frames = new Frames(parts.cpu, parts.space, parts.cpu.bitness === 64 ? 8 : 4);
  }

  action(signal: number): Action {
    return this.actions.get(signal) ?? DEFAULT_ACTION;
  }

  setAction(signal: number, action: Action): void {
    this.actions.set(signal, action);
    if (!this.isIgnored(signal)) return;
    for (const thread of this.parts.threads.list) while (this.take(thread, bitOf(signal)));
  }

  pendingFor(thread: Thread): SignalInfo[] {
    return [...thread.pending, ...this.shared];
  }

  /** Whether sending this now would change anything. */
  wouldQueue(info: SignalInfo): boolean {
    const { list } = this.parts.threads;
    const isBlocked = list.some(({ mask }) => mask & bitOf(info.signal));
    const isPending = list.some((thread) => this.pendingFor(thread).some((other) => merges(info, other)));
    return !isPending && (isBlocked || !this.isIgnored(info.signal));
  }

  /** To one thread, or else to the oldest that does not block the signal. */
  send(info: SignalInfo, to?: Thread): void {
    const { threads } = this.parts;
    const thread = to ?? threads.list.find(({ mask }) => !(mask & bitOf(info.signal)));
    const queue = thread?.pending ?? this.shared;
    if (!queue.some((other) => merges(info, other))) queue.push(info);
    // The sender must not run on past a signal that is about to end the process.
    if (thread && thread !== threads.current) threads.yield();
    else threads.interruptRun();
  }

  /** Removes the lowest pending signal of a set. */
  take(thread: Thread, set: bigint): SignalInfo | undefined {
    const [info] = this.candidates(thread, set);
    const queue = thread.pending.includes(info) ? thread.pending : this.shared;
    if (info) queue.splice(queue.indexOf(info), 1);
    return info;
  }

  /** Defined if a signal would interrupt the thread now. */
  nextAction(thread: Thread): { readonly restarts: boolean; readonly isFatal: boolean } | undefined {
    const info = this.candidates(thread, ~thread.mask).find(({ signal }) => !this.isIgnored(signal));
    if (!info) return undefined;
    const { flags, handler } = this.action(info.signal);
    return { restarts: (flags & ActionFlag.Restart) !== 0, isFatal: handler === DEFAULT_HANDLER };
  }

  setMask(mask: bigint): void {
    const { threads } = this.parts;
    threads.current.mask = blockable(mask);
    if (this.candidates(threads.current, ~mask).length > 0) threads.interruptRun();
  }

  /** Enters the handler of each signal that the current thread does not block. */
  deliverPending(): void {
    const { threads } = this.parts;
    const thread = threads.current;
    while (!threads.outcome) {
      // This runs after every batch, and seldom finds anything.
      const info = thread.pending.length + this.shared.length > 0 ? this.take(thread, ~thread.mask) : undefined;
      if (!info && thread.savedMask === undefined) return;
      if (info) this.deliver(info);
      else [thread.mask, thread.savedMask] = [thread.savedMask ?? thread.mask, undefined];
    }
  }

  raiseFault(fault: Fault): void {
    const info = signalOf(fault, this.parts.cpu);
    // As the kernel's out-of-memory killer does.
    if (fault instanceof MemoryExhausted) this.kill({ ...info, signal: Signal.SIGKILL, cause: fault.message });
    else this.force(info);
  }

  returnFromHandler(isLegacy: boolean): void {
    const { threads } = this.parts;
    if (succeeds(() => this.frames.leave(threads.current, isLegacy))) this.setMask(threads.current.mask);
    else this.force(sentByProcess(Signal.SIGSEGV, Origin.Kernel, 'sigreturn found no valid signal frame on the stack'));
  }

  private candidates(thread: Thread, set: bigint): SignalInfo[] {
    return this.pendingFor(thread)
      .filter(({ signal }) => set & bitOf(signal))
      .sort((a, b) => a.signal - b.signal);
  }

  private isIgnored(signal: number): boolean {
    const { handler } = this.action(signal);
    return handler === IGNORE_HANDLER || (handler === DEFAULT_HANDLER && IGNORED_BY_DEFAULT.includes(signal));
  }

  /** A fault cannot wait, so blocking or ignoring its signal makes it fatal. */
  private force(info: SignalInfo): void {
    if (this.isIgnored(info.signal) || this.parts.threads.current.mask & bitOf(info.signal)) this.kill(info);
    else this.deliver(info);
  }

  private deliver(info: SignalInfo): void {
    const { signal, code } = info;
    const thread = this.parts.threads.current;
    const action = this.action(signal);
    this.parts.strace?.(`--- ${signalName(signal)} (code ${code}): ${info.cause} ---`);
    if (this.isIgnored(signal)) return;
    if (action.handler === DEFAULT_HANDLER) {
      this.kill(info);
    } else if (succeeds(() => this.frames.enter(thread, info, action, thread.savedMask ?? thread.mask))) {
      thread.savedMask = undefined;
      thread.mask = blockable(thread.mask | action.mask | (action.flags & ActionFlag.NoDefer ? 0n : bitOf(signal)));
      if (action.flags & ActionFlag.ResetHandler) this.actions.set(signal, { ...action, handler: DEFAULT_HANDLER });
    } else {
      const cause = `no frame could be pushed for the handler of ${signalName(signal)} (${info.cause})`;
      if (signal === Signal.SIGSEGV) this.kill({ ...info, cause });
      else this.force(sentByProcess(Signal.SIGSEGV, Origin.Kernel, cause));
    }
  }

  private kill(info: SignalInfo): void {
    // A shell says nothing when a reader such as `head` has had enough.
    const message = info.signal === Signal.SIGPIPE ? undefined : this.describe(info);
    this.parts.threads.end({ exitCode: 128 + info.signal, message });
  }

  private describe({ signal, cause, trap }: SignalInfo): string {
    const { cpu, code, symbols, space } = this.parts;
    const address = trap?.address ?? cpu.ip;
    const id = trap ? code.decodeAt(address) : NO_INSTRUCTION;
    const instruction = id === NO_INSTRUCTION ? '' : `, '${code.instruction(id).text}'`;
    const belowStack = trap?.vector === Vector.PageFault ? space.stack.start - trap.faultAddress : 0;
    const overflow =
      belowStack > 0 && belowStack <= STACK_GUARD_BYTES
        ? `. The ${STACK_BYTES / 2 ** 20} MiB stack has overflowed`
        : '';
    return `${signalName(signal)} at ${symbols.describe(address)}${instruction}: ${cause}${overflow}`;
  }
}

/** Only real-time signals queue, and even then a timer's is pending just once. */
function merges(info: SignalInfo, pending: SignalInfo): boolean {
  return info === pending || (info.signal === pending.signal && info.signal < FIRST_REAL_TIME_SIGNAL);
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof SystemError || (error instanceof Fault && !(error instanceof MemoryExhausted))) return false;
    throw error;
  }
}
