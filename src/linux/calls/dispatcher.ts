/** From the guest's registers to a system call and back, in either ABI, with the --strace line. */
import { FOUR_GIB, formatAddress } from '../../core/linear.ts';
import { Gpr } from '../../decode/instruction.ts';
import { Errno, SystemError } from '../errno.ts';
import type { Kernel } from '../kernel.ts';
import { printable } from '../notes.ts';
import type { Wait } from '../threads.ts';
import { UserMemory, type WordSize } from '../user-memory.ts';
import type { Caller, Kind, SystemCalls } from './call.ts';
import { clockCalls } from './clocks.ts';
import { descriptorCalls } from './descriptors.ts';
import { futexCalls } from './futex.ts';
import { identityCalls } from './identity.ts';
import { i386MemoryCalls, memoryCalls } from './memory.ts';
import { nameCalls } from './names.ts';
import { I386_NAMES, X86_64_NAMES } from './numbers.ts';
import { i386PollCalls, pollCalls } from './poll.ts';
import { schedulingCalls } from './scheduling.ts';
import { signalCalls } from './signals.ts';
import { statusCalls } from './status.ts';
import { i386ThreadCalls, threadCalls } from './threads.ts';
import { transferCalls } from './transfers.ts';

export interface Abi {
  readonly wordSize: WordSize;
  readonly registers: readonly number[];
  readonly names: ReadonlyMap<number, string>;
  readonly calls: SystemCalls;
}

const COMMON_CALLS: SystemCalls = {
  ...clockCalls,
  ...descriptorCalls,
  ...futexCalls,
  ...identityCalls,
  ...memoryCalls,
  ...nameCalls,
  ...pollCalls,
  ...schedulingCalls,
  ...signalCalls,
  ...statusCalls,
  ...threadCalls,
  ...transferCalls,
};

export const I386: Abi = {
  wordSize: 4,
  registers: [Gpr.Bx, Gpr.Cx, Gpr.Dx, Gpr.Si, Gpr.Di, Gpr.Bp],
  names: I386_NAMES,
  calls: { ...COMMON_CALLS, ...i386MemoryCalls, ...i386PollCalls, ...i386ThreadCalls },
};

export const X86_64: Abi = {
  wordSize: 8,
  registers: [Gpr.Di, Gpr.Si, Gpr.Dx, 10, 8, 9],
  names: X86_64_NAMES,
  calls: COMMON_CALLS,
};

/** Of both INT 80h and SYSCALL. */
const INSTRUCTION_BYTES = 2;
/** Larger results are most likely addresses. */
const LARGEST_DECIMAL_RESULT = 2 ** 22;

function orErrno<T>(run: () => T): T | number {
  try {
    return run();
  } catch (error) {
    if (error instanceof SystemError) return -error.errno;
    throw error;
  }
}

function showArgument(kind: Kind, value: number | string): string {
  if (typeof value === 'string') return printable(JSON.stringify(value));
  return (kind === 'pointer' || kind === 'flags') && value > 0 ? `0x${value.toString(16)}` : String(value);
}

function showResult(result: number | undefined): string {
  if (result === undefined) return '?';
  if (result < 0) return `-1 ${Errno[-result]}`;
  return result < LARGEST_DECIMAL_RESULT ? String(result) : formatAddress(result);
}

export class Dispatcher {
  private readonly callers: Readonly<Record<WordSize, Caller>>;

  constructor(
    private readonly kernel: Kernel,
    private readonly strace?: (line: string) => void,
  ) {
    const caller = (wordSize: WordSize): Caller => ({ ...kernel, user: new UserMemory(kernel.cpu.memory, wordSize) });
    this.callers = { 4: caller(4), 8: caller(8) };
  }

  dispatch(abi: Abi): void {
    const { cpu, notes, threads } = this.kernel;
    const number = cpu.low(Gpr.Ax);
    const name = abi.names.get(number);
    const systemCall = name === undefined ? undefined : abi.calls[name];
    const values: (number | string)[] = [];
    const prefix = threads.list.length > 1 ? `[${threads.current.id}] ` : '';
    const trace = (result: string): void => {
      const shown = systemCall
        ? values.map((value, at) => showArgument(systemCall.kinds[at], value)).join(', ')
        : '...';
      this.strace?.(`${prefix}${name ?? `syscall_${number}`}(${shown}) ${result}`);
    };
    const finish = (result: number | undefined): void => {
      if (this.strace) trace(`= ${showResult(result)}`);
      if (result !== undefined) cpu.set64(Gpr.Ax, result | 0, cpu.bitness === 64 ? Math.floor(result / FOUR_GIB) : 0);
    };
    if (!systemCall) {
      notes.unknownCall(name ?? `number ${number}`);
      finish(-Errno.ENOSYS);
      return;
    }
    const result = orErrno(() => {
      this.readArguments(abi, systemCall.kinds, values);
      return systemCall.run(this.callers[abi.wordSize], ...values);
    });
    if (typeof result === 'object') {
      if (this.strace && !result.needsInput) trace(`waits ${result.reason}`);
      this.block(result, finish);
    } else {
      finish(result);
    }
  }

  private readArguments({ registers, wordSize }: Abi, kinds: readonly Kind[], values: (number | string)[]): void {
    const { cpu, user } = this.callers[wordSize];
    let next = 0;
    for (const kind of kinds) {
      const register = registers[next++];
      const low = cpu.low(register);
      const narrowHigh =
        kind === 'offset' && wordSize === 4 ? cpu.low(registers[next++]) : kind === 'long' ? low >> 31 : 0;
      const high = wordSize === 8 ? cpu.upper(register) : narrowHigh;
      const whole = (kind === 'size' ? high >>> 0 : high) * FOUR_GIB + (low >>> 0);
      if (kind === 'path') values.push(user.readPath(whole));
      else values.push(kind === 'int' ? low : kind === 'flags' ? low >>> 0 : whole);
    }
  }

  private block(wait: Wait, finish: (result: number | undefined) => void): void {
    const { cpu, threads, time } = this.kernel;
    const thread = threads.current;
    if (wait.mask !== undefined) [thread.savedMask, thread.mask] = [thread.mask, wait.mask];
    thread.blocked = {
      wait: {
        ...wait,
        poll: () => orErrno(wait.poll),
        onTimeout: () => orErrno(() => wait.onTimeout?.() ?? 0),
        onSignal: (now) => orErrno(() => wait.onSignal?.(now)),
      },
      lookedAt: time.roughNow,
      finish: (result) => {
        finish(result);
        if (result === undefined) cpu.ip -= INSTRUCTION_BYTES;
      },
    };
    threads.yield();
  }
}
