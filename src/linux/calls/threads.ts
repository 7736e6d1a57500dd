/** Starting and ending threads, and their thread-local storage. */
import type { Context } from '../../core/cpu.ts';
import { highOf } from '../../core/linear.ts';
import { PAGE_SIZE } from '../../core/memory.ts';
import { type Descriptor, NULL_DESCRIPTOR, Rights } from '../../core/segments.ts';
import { Gpr, Segment } from '../../decode/instruction.ts';
import { Errno, fail } from '../errno.ts';
import { MOST_THREADS } from '../facts.ts';
import { FIRST_TLS_ENTRY, type Thread, TLS_ENTRIES } from '../threads.ts';
import { action, type Caller, call, type SystemCalls } from './call.ts';
import { releaseFutexes } from './futex.ts';
import { denyProcess } from './identity.ts';

enum CloneFlag {
  Thread = 0x10000,
  SetTls = 0x80000,
  ParentSetId = 0x100000,
  ChildClearId = 0x200000,
  ChildSetId = 0x1000000,
}

/** The last word of struct user_desc. */
enum AreaFlag {
  Big = 0x01,
  ExpandsDown = 0x02,
  Code = 0x04,
  ReadOnly = 0x08,
  InPages = 0x10,
  NotPresent = 0x20,
  Usable = 0x40,
}

enum BaseRequest {
  SetGs = 0x1001,
  SetFs = 0x1002,
  GetFs = 0x1003,
  GetGs = 0x1004,
}

interface Clone {
  readonly flags: number;
  readonly stack: number;
  readonly parentId: number;
  readonly childId: number;
  readonly tls: number;
}

const ANY_ENTRY = 0xffffffff;
const EMPTY_AREA = AreaFlag.ReadOnly | AreaFlag.NotPresent;

function descriptorOf(base: number, limit: number, flags: number): Descriptor | undefined {
  if (base === 0 && limit === 0 && (flags === 0 || flags === EMPTY_AREA)) return undefined;
  if (!(flags & AreaFlag.Big) || flags & (AreaFlag.Code | AreaFlag.NotPresent)) fail(Errno.EINVAL);
  const rights =
    Rights.Accessed |
    Rights.CodeOrData |
    Rights.Privilege |
    Rights.Present |
    Rights.Big |
    (flags & AreaFlag.ReadOnly ? 0 : Rights.ReadWrite) |
    (flags & AreaFlag.ExpandsDown ? Rights.DownOrConforming : 0) |
    (flags & AreaFlag.InPages ? Rights.Granular : 0) |
    (flags & AreaFlag.Usable ? Rights.Available : 0);
  const units = limit & 0xfffff;
  return { base, limit: flags & AreaFlag.InPages ? (units + 1) * PAGE_SIZE - 1 : units, rights };
}

/** Reads a struct user_desc, choosing a free entry if it asks for one. */
function readArea({ user, threads }: Caller, address: number): { index: number; descriptor: Descriptor | undefined } {
  const [entry, base, limit, flags] = user.readUnsigned(address, 4, 4);
  let index = entry - FIRST_TLS_ENTRY;
  if (entry === ANY_ENTRY) {
    for (index = 0; threads.current.tls[index]; ) index++;
    if (index === TLS_ENTRIES) fail(Errno.ESRCH);
    user.writeWords(address, [FIRST_TLS_ENTRY + index], 4);
  }
  if (index < 0 || index >= TLS_ENTRIES) fail(Errno.EINVAL);
  return { index, descriptor: descriptorOf(base, limit, flags & 0x7f) };
}

/** A segment register that holds the entry sees the change at once. */
function setArea(thread: Thread, context: Context, { index, descriptor }: ReturnType<typeof readArea>): void {
  thread.tls[index] = descriptor;
  for (const segment of context.segments) {
    if (segment.selector >> 3 !== FIRST_TLS_ENTRY + index) continue;
    segment.load(descriptor ? segment.selector : 0, descriptor ?? NULL_DESCRIPTOR);
  }
}

function clone(caller: Caller, { flags, stack, parentId, childId, tls }: Clone): number {
  const { cpu, threads, processors, user } = caller;
  if (!(flags & CloneFlag.Thread)) return denyProcess(caller);
  // The new thread must not start on another processor before this one gets here.
  if (processors.areSeveral) cpu.drain();
  if (threads.list.length >= MOST_THREADS) fail(Errno.EAGAIN);
  const idAddresses = [flags & CloneFlag.ParentSetId ? parentId : 0, flags & CloneFlag.ChildSetId ? childId : 0].filter(
    Boolean,
  );
  for (const address of idAddresses) user.checkWritable(address, 4);
  const area = flags & CloneFlag.SetTls && user.wordSize === 4 ? readArea(caller, tls) : undefined;
  const thread = threads.spawn();
  const context = cpu.save(thread.context);
  context.set32(Gpr.Ax, 0);
  if (stack !== 0) context.set64(Gpr.Sp, stack | 0, highOf(stack));
  if (area) setArea(thread, context, area);
  else if (flags & CloneFlag.SetTls) context.segments[Segment.Fs].base = tls;
  if (flags & CloneFlag.ChildClearId) thread.exitAddress = childId;
  for (const address of idAddresses) user.writeWords(address, [thread.id], 4);
  return thread.id;
}

function controlBase({ cpu, user, space }: Caller, request: number, address: number): void {
  if (user.wordSize === 4 || !(request in BaseRequest)) fail(Errno.EINVAL);
  const segment =
    cpu.segments[request === BaseRequest.SetFs || request === BaseRequest.GetFs ? Segment.Fs : Segment.Gs];
  if (request >= BaseRequest.GetFs) user.writeWords(address, [segment.base]);
  else segment.base = address >= 0 && address < space.top ? address : fail(Errno.EPERM);
}

export const threadCalls: SystemCalls = {
  exit: call(['int'], (caller, status): undefined => {
    releaseFutexes(caller);
    caller.threads.exitCurrent(status & 0xff);
  }),
  exit_group: call(['int'], ({ threads }, status): undefined => {
    threads.end({ exitCode: status & 0xff });
  }),
  clone: call(['flags', 'pointer', 'pointer', 'pointer', 'pointer'], (caller, flags, stack, parentId, childId, tls) =>
    clone(caller, { flags, stack, parentId, childId, tls }),
  ),
  clone3: call(['pointer', 'size'], (caller, address) => {
    const [flags, , childId, parentId, , stack, stackSize, tls] = caller.user.readUnsigned(address, 8, 8);
    return clone(caller, { flags, stack: stack + stackSize, parentId, childId, tls });
  }),
  gettid: call([], ({ threads }) => threads.current.id),
  set_tid_address: call(['pointer'], ({ threads: { current } }, address) => {
    current.exitAddress = address;
    return current.id;
  }),
  arch_prctl: action(['flags', 'pointer'], controlBase),
};

export const i386ThreadCalls: SystemCalls = {
  clone: call(['flags', 'pointer', 'pointer', 'pointer', 'pointer'], (caller, flags, stack, parentId, tls, childId) =>
    clone(caller, { flags, stack, parentId, childId, tls }),
  ),
  set_thread_area: action(['pointer'], (caller, address) =>
    setArea(caller.threads.current, caller.cpu, readArea(caller, address)),
  ),
};
