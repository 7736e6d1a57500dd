/** Calls about the process and its machine, and those that the sandbox always denies. */
import { Errno, fail } from '../errno.ts';
import { MOST_DESCRIPTORS, MOST_THREADS, PARENT_ID, PROCESS_ID, STACK_BYTES, USER_ID } from '../facts.ts';
import { fieldsOf, pack, utf8 } from '../user-memory.ts';
import { action, type Caller, call, constant, named, type SystemCall, type SystemCalls } from './call.ts';

const UNLIMITED = 2n ** 64n - 1n;
const RESOURCES = 16;
/** RLIMIT_STACK, RLIMIT_CORE, RLIMIT_NPROC and RLIMIT_NOFILE. */
const LIMITS: Readonly<Record<number, number>> = { 3: STACK_BYTES, 4: 0, 6: MOST_THREADS, 7: MOST_DESCRIPTORS };
const NAME_FIELD_BYTES = 65;
const MOST_RANDOM_BYTES = 2 ** 20;
const SET_NAME = 15;
const GET_NAME = 16;
const THREAD_NAME_BYTES = 16;

export function denyProcess({ notes }: Caller): never {
  notes.hint('The sandbox denied starting another process or program; only threads are simulated');
  return fail(Errno.EPERM);
}

function denyNetwork({ notes }: Caller): never {
  notes.hint('The sandbox denied opening a socket; a guest has no network');
  return fail(Errno.EACCES);
}

function swapLimit(
  { limits, user }: Caller,
  resource: number,
  address: number,
  oldAddress: number,
  size: number,
): void {
  if (resource < 0 || resource >= RESOURCES) fail(Errno.EINVAL);
  const old = limits.get(resource) ?? new Array<bigint>(2).fill(BigInt(LIMITS[resource] ?? UNLIMITED));
  if (address) {
    const [soft, hard] = user
      .readExact(address, 2, size)
      .map((value) => (size === 4 && value === 0xffffffffn ? UNLIMITED : value));
    if (soft > hard) fail(Errno.EINVAL);
    limits.set(resource, [soft, hard]);
  }
  if (oldAddress) user.writeWords(oldAddress, old, size);
}

function reportIds(size: number | undefined): SystemCall {
  return action(['pointer', 'pointer', 'pointer'], ({ user }, ...addresses) => {
    for (const address of addresses) user.writeWords(address, [USER_ID], size ?? user.wordSize / 2);
  });
}

export const identityCalls: SystemCalls = {
  ...named('getpid getpgrp getpgid getsid', constant(PROCESS_ID)),
  getppid: constant(PARENT_ID),
  ...named('getuid geteuid getgid getegid getuid32 geteuid32 getgid32 getegid32', constant(USER_ID)),
  ...named('getresuid getresgid', reportIds(undefined)),
  ...named('getresuid32 getresgid32', reportIds(4)),
  ...named(
    'setuid setgid setuid32 setgid32',
    action(['int'], (_, id) => id === USER_ID || fail(Errno.EPERM)),
  ),
  ...named('getgroups getgroups32', constant(0)),
  uname: action(['pointer'], ({ user, cpu }, address) => {
    const fields = ['Linux', 'uopsim', '6.1.0', '#1', cpu.bitness === 64 ? 'x86_64' : 'i686', '(none)'];
    user.write(address, utf8(fields.map((field) => field.padEnd(NAME_FIELD_BYTES, '\0')).join('')));
  }),
  sysinfo: action(['pointer'], ({ user, cpu, time }, address) => {
    const { limitBytes } = cpu.memory;
    const [uptime] = time.toSpan(time.roughNow, 1);
    const words = fieldsOf(user.wordSize, [uptime, 0, 0, 0, limitBytes, limitBytes, 0, 0, 0, 0, 1, 0, 0, 1]);
    user.write(address, pack(words, user.wordSize === 4 ? 64 : 112));
  }),
  getrandom: call(['pointer', 'size', 'flags'], ({ user, random }, address, size) => {
    const count = Math.min(size, MOST_RANDOM_BYTES);
    user.write(address, random.bytes(count));
    return count;
  }),
  ...named(
    'getrlimit ugetrlimit',
    action(['int', 'pointer'], (caller, resource, address) =>
      swapLimit(caller, resource, 0, address, caller.user.wordSize),
    ),
  ),
  setrlimit: action(['int', 'pointer'], (caller, resource, address) =>
    swapLimit(caller, resource, address, 0, caller.user.wordSize),
  ),
  prlimit64: action(['int', 'int', 'pointer', 'pointer'], (caller, _id, resource, address, oldAddress) =>
    swapLimit(caller, resource, address, oldAddress, 8),
  ),
  prctl: action(['int', 'pointer'], ({ threads: { current }, user }, option, address) => {
    if (option === SET_NAME) current.name = user.readPath(address);
    else if (option === GET_NAME)
      user.write(
        address,
        pack(fieldsOf(1, [...utf8(current.name).subarray(0, THREAD_NAME_BYTES - 1)]), THREAD_NAME_BYTES),
      );
    else fail(Errno.EINVAL);
  }),
  ...named('wait4 waitpid waitid', constant(-Errno.ECHILD)),
  ...named('fork vfork execve execveat', call([], denyProcess)),
  ...named('socket socketpair socketcall', call([], denyNetwork)),
  ...named('getsockname getpeername getsockopt setsockopt', constant(-Errno.ENOTSOCK)),
};
