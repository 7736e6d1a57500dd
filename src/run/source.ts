/** The instruction stream as an Observable. RxJS has no back-pressure, so this supplies it between batches. */
import { Observable, type Subscriber } from 'rxjs';
import type { InstructionBatch } from '../stream/instructions.ts';
import type { RegionRunner, Runnable } from './region.ts';

export interface Pacing {
  /** Aborting it completes the stream early, so that what ran is still reported. */
  readonly signal?: AbortSignal;
  /** Asked after each batch. The run waits for any promise that it returns. */
  readonly ready?: () => Promise<unknown> | undefined;
}

/**
 * The longest that the event loop is kept waiting. In Node it is short, because tsx kills a child that does not take a
 * signal within 30 ms. A browser has only timers to yield with, and each one sleeps for 4 ms.
 */
const [SLICE_MS, defer] = typeof setImmediate === 'function' ? [4, setImmediate] : [50, setTimeout];

function nextTurn(): Promise<void> {
  return new Promise((resolve) => defer(() => resolve()));
}

async function pump(
  runner: RegionRunner<Runnable>,
  pacing: Pacing,
  subscriber: Subscriber<InstructionBatch>,
  onTurn?: () => void,
): Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  while (!runner.isOver && !subscriber.closed && !pacing.signal?.aborted) {
    const batch = runner.advance();
    if (batch) subscriber.next(batch);
    const backlog = pacing.ready?.();
    if (backlog) await backlog;
    if (performance.now() < sliceEnd) continue;
    onTurn?.();
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}

/** For one subscriber. Unsubscribing stops the run. The guests are closed before the stream ends, however it ends. */
export function instructionSource(
  runner: RegionRunner<Runnable>,
  pacing: Pacing,
  onTurn?: () => void,
): Observable<InstructionBatch> {
  return new Observable((subscriber) => {
    pump(runner, pacing, subscriber, onTurn)
      .finally(() => runner.close())
      .then(() => subscriber.complete())
      .catch((error: unknown) => subscriber.error(error));
  });
}
