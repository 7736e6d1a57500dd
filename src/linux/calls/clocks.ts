/** Reading clocks, sleeping, and timers. All follow simulated time. */
import { Errno, fail } from '../errno.ts';
import { TICKS_PER_SECOND } from '../facts.ts';
import { LAST_SIGNAL, Origin, Signal } from '../signals/numbers.ts';
import type { Wait } from '../threads.ts';
import { ClockId, clockOf, MICROSECONDS, NANOSECONDS, type Span, type Timer } from '../time.ts';
import { fieldsOf, pack } from '../user-memory.ts';
import { action, type Caller, call, readSpan, type SystemCalls, timed } from './call.ts';

const ABSOLUTE = 1;
const MOST_TIMERS = 256;
const INTERVAL_SIGNALS = [Signal.SIGALRM, Signal.SIGVTALRM, Signal.SIGPROF];
const USAGE_WORDS = 18;
const CHILDREN = -1;

enum Notify {
  BySignal = 0,
  Never = 1,
  OneThread = 4,
}

function readClock({ time }: Caller, id: number, perSecond: number): Span {
  const clock = clockOf(id);
  const [seconds, fraction] = time.toSpan(time.now(clock), perSecond);
  return [clock.startSeconds + seconds, fraction];
}

function sleep(caller: Caller, id: number, flags: number, request: number, remainder: number, size: number): Wait {
  const { time, user } = caller;
  const clock = clockOf(id);
  if (clock.counts !== 'wall') fail(Errno.EINVAL);
  const deadline = time.deadline(readSpan(user, request, size), NANOSECONDS, flags & ABSOLUTE ? clock : undefined);
  const onSignal = (now: number): undefined => {
    if (remainder && !(flags & ABSOLUTE)) user.writeWords(remainder, time.toSpan(deadline - now, NANOSECONDS), size);
  };
  return { reason: 'for its sleep to end', poll: () => undefined, deadline, onSignal };
}

function intervalTimer({ time }: Caller, which: number): Timer {
  const signal = INTERVAL_SIGNALS[which] ?? fail(Errno.EINVAL);
  const timer = time.timers.get(~which) ?? {
    clock: clockOf(signal === Signal.SIGALRM ? ClockId.Monotonic : ClockId.ProcessTime),
    signal: { signal, code: Origin.Kernel, details: [], cause: 'its timer ran out' },
    deadline: Infinity,
    interval: 0,
  };
  time.timers.set(~which, timer);
  return timer;
}

function posixTimer({ time }: Caller, id: number): Timer {
  return (id >= 0 && time.timers.get(id)) || fail(Errno.EINVAL);
}

/** An itimerval or itimerspec: the interval, then the time left. */
function timerWords({ time }: Caller, { clock, deadline, interval }: Timer, perSecond: number): number[] {
  const now = time.now(clock);
  const least = time.toCycles([0, 1], perSecond);
  const left = deadline === Infinity ? 0 : Math.max(least, deadline - now);
  return [...time.toSpan(interval, perSecond), ...time.toSpan(left, perSecond)];
}

interface Setting {
  readonly address: number;
  readonly oldAddress: number;
  readonly size: number;
  readonly perSecond: number;
  readonly isAbsolute?: boolean;
}

function setTimer(caller: Caller, timer: Timer, { address, oldAddress, size, perSecond, isAbsolute }: Setting): void {
  const { user, time } = caller;
  const old = timerWords(caller, timer, perSecond);
  const [interval, value] = [address, address + 2 * size].map(
    (at): Span => (address ? readSpan(user, at, size) : [0, 0]),
  );
  if (interval[0] < 0 || value[0] < 0) fail(Errno.EINVAL);
  const [period, cycles] = [time.toCycles(interval, perSecond), time.toCycles(value, perSecond)];
  const deadline = isAbsolute ? time.deadline(value, perSecond, timer.clock) : time.now(timer.clock) + cycles;
  if (oldAddress) user.writeWords(oldAddress, old, size);
  arm(caller, timer, cycles === 0 ? Infinity : deadline, period);
}

function arm({ threads }: Caller, timer: Timer, deadline: number, interval: number): void {
  Object.assign(timer, { deadline, interval });
  threads.interruptRun();
}

function createTimer({ time, user, threads }: Caller, clockId: number, event: number, result: number): void {
  let id = 0;
  while (time.timers.has(id)) id++;
  if (id >= MOST_TIMERS) fail(Errno.EAGAIN);
  const [value] = event ? user.readExact(event, 1, user.wordSize) : [id];
  const [number, notify, threadId] = event
    ? user.readSigned(event + user.wordSize, 3, 4)
    : [Signal.SIGALRM, Notify.BySignal, 0];
  if (notify !== Notify.Never && (number < 1 || number > LAST_SIGNAL)) fail(Errno.EINVAL);
  if (notify === Notify.OneThread && !threads.find(threadId)) fail(Errno.EINVAL);
  const details = [...fieldsOf(4, [id, 0]), ...fieldsOf(user.wordSize, [value])];
  const clock = clockOf(clockId);
  user.writeWords(result, [id], 4);
  time.timers.set(id, {
    clock,
    signal:
      notify === Notify.Never ? undefined : { signal: number, code: Origin.Timer, details, cause: 'its timer ran out' },
    threadId: notify === Notify.OneThread ? threadId : undefined,
    deadline: Infinity,
    interval: 0,
  });
}

function ticks(caller: Caller, id: ClockId): number {
  const [seconds, fraction] = readClock(caller, id, TICKS_PER_SECOND);
  return seconds * TICKS_PER_SECOND + fraction;
}

export const clockCalls: SystemCalls = {
  ...timed('clock_gettime', 'clock_gettime64', (timeSize) =>
    action(['int', 'pointer'], (caller, id, result) =>
      caller.user.writeWords(result, readClock(caller, id, NANOSECONDS), timeSize(caller.user)),
    ),
  ),
  ...timed('clock_getres', 'clock_getres_time64', (timeSize) =>
    action(['int', 'pointer'], ({ user }, id, result) => {
      clockOf(id);
      if (result) user.writeWords(result, [0, 1], timeSize(user));
    }),
  ),
  gettimeofday: action(['pointer', 'pointer'], (caller, result, zone) => {
    if (result) caller.user.writeWords(result, readClock(caller, ClockId.Realtime, MICROSECONDS));
    if (zone) caller.user.writeWords(zone, [0, 0], 4);
  }),
  time: call(['pointer'], (caller, result) => {
    const [seconds] = readClock(caller, ClockId.Realtime, 1);
    if (result) caller.user.writeWords(result, [seconds]);
    return seconds;
  }),
  times: call(['pointer'], (caller, result) => {
    if (result) caller.user.writeWords(result, [ticks(caller, ClockId.ProcessTime), 0, 0, 0]);
    return ticks(caller, ClockId.Monotonic);
  }),
  getrusage: action(['int', 'pointer'], (caller, who, result) => {
    const { wordSize } = caller.user;
    const used = who === CHILDREN ? [] : readClock(caller, ClockId.ProcessTime, MICROSECONDS);
    caller.user.write(result, pack(fieldsOf(wordSize, used), USAGE_WORDS * wordSize));
  }),
  nanosleep: call(['pointer', 'pointer'], (caller, request, remainder) =>
    sleep(caller, ClockId.Monotonic, 0, request, remainder, caller.user.wordSize),
  ),
  ...timed('clock_nanosleep', 'clock_nanosleep_time64', (timeSize) =>
    call(['int', 'flags', 'pointer', 'pointer'], (caller, id, flags, request, remainder) =>
      sleep(caller, id, flags, request, remainder, timeSize(caller.user)),
    ),
  ),
  alarm: call(['flags'], (caller, seconds) => {
    const { time } = caller;
    const timer = intervalTimer(caller, 0);
    const [, , left, fraction] = timerWords(caller, timer, MICROSECONDS);
    arm(caller, timer, seconds === 0 ? Infinity : time.deadline([seconds, 0], 1), 0);
    return left + Number(fraction >= MICROSECONDS / 2 || (left === 0 && fraction > 0));
  }),
  getitimer: action(['int', 'pointer'], (caller, which, result) =>
    caller.user.writeWords(result, timerWords(caller, intervalTimer(caller, which), MICROSECONDS)),
  ),
  setitimer: action(['int', 'pointer', 'pointer'], (caller, which, address, oldAddress) =>
    setTimer(caller, intervalTimer(caller, which), {
      address,
      oldAddress,
      size: caller.user.wordSize,
      perSecond: MICROSECONDS,
    }),
  ),
  timer_create: action(['int', 'pointer', 'pointer'], createTimer),
  ...timed('timer_settime', 'timer_settime64', (timeSize) =>
    action(['int', 'flags', 'pointer', 'pointer'], (caller, id, flags, address, oldAddress) => {
      const [size, isAbsolute] = [timeSize(caller.user), (flags & ABSOLUTE) !== 0];
      setTimer(caller, posixTimer(caller, id), { address, oldAddress, size, perSecond: NANOSECONDS, isAbsolute });
    }),
  ),
  ...timed('timer_gettime', 'timer_gettime64', (timeSize) =>
    action(['int', 'pointer'], (caller, id, result) =>
      caller.user.writeWords(result, timerWords(caller, posixTimer(caller, id), NANOSECONDS), timeSize(caller.user)),
    ),
  ),
  timer_delete: action(['int'], (caller, id) => {
    posixTimer(caller, id);
    caller.time.timers.delete(id);
  }),
};
