/** Where and when threads run. There is one scheduling policy, with one priority. */
import { Errno, fail } from '../errno.ts';
import type { Thread } from '../threads.ts';
import { action, type Caller, call, constant, named, type SystemCalls } from './call.ts';

/** As getpriority returns nice 0. */
const NORMAL_PRIORITY = 20;
/** A machine has at most 16 logical processors. */
const MASK_BYTES = 2;

function threadOf({ threads }: Caller, id: number): Thread {
  return id === 0 ? threads.current : (threads.find(id) ?? fail(Errno.ESRCH));
}

function setAffinity(caller: Caller, id: number, size: number, address: number): void {
  const { user, threads, processors } = caller;
  const [low = 0, high = 0] = user.read(address, Math.min(size, MASK_BYTES));
  const thread = threadOf(caller, id);
  const affinity = (low | (high << 8)) & processors.mask || fail(Errno.EINVAL);
  // The scheduler looks before each batch at whether a thread may stay.
  if (affinity !== thread.affinity) threads.interruptRun();
  thread.affinity = affinity;
}

export const schedulingCalls: SystemCalls = {
  sched_yield: action([], ({ threads }) => threads.yield()),
  sched_getaffinity: call(['int', 'size', 'pointer'], (caller, id, size, address) => {
    const { user } = caller;
    if (size < user.wordSize) fail(Errno.EINVAL);
    user.writeWords(address, [threadOf(caller, id).affinity]);
    return user.wordSize;
  }),
  sched_setaffinity: action(['int', 'size', 'pointer'], setAffinity),
  getcpu: action(['pointer', 'pointer'], ({ user, threads, processors }, processorAddress, nodeAddress) => {
    if (processorAddress) user.writeWords(processorAddress, [processors.numberShownTo(threads.current)], 4);
    if (nodeAddress) user.writeWords(nodeAddress, [0], 4);
  }),
  sched_getparam: action(['int', 'pointer'], ({ user }, _id, address) => user.writeWords(address, [0], 4)),
  ...named('sched_getscheduler sched_get_priority_min sched_get_priority_max', constant(0)),
  getpriority: constant(NORMAL_PRIORITY),
  ...named('sched_setscheduler sched_setparam setpriority nice', constant(-Errno.EPERM)),
};
