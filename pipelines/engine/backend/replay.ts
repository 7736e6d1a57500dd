/**
 * NetBurst's replay. The scheduler takes every load for an L1 hit, so the dependants of one that is not are dispatched too
 * soon, use their port for nothing, and go round a loop to try again (Hinton et al. 2001; Fog 5.10).
 *
 * Three estimates. The last lap is cut short, because the measured cache latencies already include the wait for it. After
 * as many laps as an L2 hit takes, a uop waits quietly for its operands. And no uop joins the loop once the data has come.
 */
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import { divideUp } from '../numbers.ts';
import { Place, type Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import type { Tick } from '../time.ts';
import type { Window } from '../window.ts';
import type { Wakeup } from './wakeup.ts';

export class Replay {
  /** When the last of the thread's late loads has its data. */
  misledUntil: Tick = 0;
  /** 0 on a machine whose uops wait until their data is there. It is then never misled. */
  private readonly loop: Tick;
  private readonly maxLaps: i32;

  constructor(
    config: Settings,
    private readonly window: Window,
    private readonly wakeup: Wakeup,
  ) {
    this.loop = config.ticks('backend.replayLoop');
    this.maxLaps = min(100, divideUp(config.int('memory.l2.latency'), max(1, config.int('backend.replayLoop'))));
  }

  /** A load's data is expected at one time, and will not be there before another. Call before waking its waiters. */
  lateLoad(row: Row, expected: Tick, arrives: Tick, now: Tick): void {
    if (this.loop === 0) return;
    this.misledUntil = max(this.misledUntil, arrives);
    this.promise(row, expected, now);
  }

  /** Dispatches a row early if all of its operands are either there or promised. */
  mislead(row: Row, now: Tick): void {
    if (row.issued !== NEVER || row.retired !== NEVER || row.place === Place.InQueue) return;
    let time = max(now + 1, row.allocated + this.wakeup.depth);
    let truth: Tick = 0;
    for (let source = 0; row.hasSourcesFrom(source); source++) {
      const producer = this.window.producerOf(row, source);
      if (producer === null) continue;
      const { promised, completed } = producer;
      if (promised === 0 && completed === NEVER) return;
      time = max(time, promised !== 0 ? promised : completed);
      truth = max(truth, completed === NEVER ? this.misledUntil : completed);
    }
    if (time + 1 < min(truth, this.misledUntil)) this.wakeup.wakeBy(row, time);
  }

  /** A row went through its port without its operands. Its result was expected `latency` later. */
  goRound(row: Row, latency: Tick, now: Tick): void {
    const { wakeup } = this;
    row.marks |= Mark.Replayed;
    row.lane.port.lastReplayAt = now;
    if (row.replays < this.maxLaps) wakeup.wakeBy(row, now + this.loop);
    if (row.pending === 0) wakeup.schedule(row, now);
    if (row.isBlocked) this.lateLoad(row, now + latency, now + latency + this.loop, now);
    else this.promise(row, now + latency, now);
  }

  /** A row's result will not be there at the time that the scheduler counts on. */
  private promise(row: Row, time: Tick, now: Tick): void {
    if (row.promised !== 0) return;
    row.promised = time;
    for (let waiter = row.firstWaiter; waiter !== null; waiter = waiter.nextWaiter) this.mislead(waiter, now);
  }
}
