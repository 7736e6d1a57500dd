/**
 * The architectural core runs ahead of the timing, so a thread can take a lock whose release is still in another's pipeline.
 * Making it wait for that store puts critical sections one after another in time.
 */
import { Mark } from '../../src/stream/timing.ts';
import type { Thread } from './thread.ts';

/** Of a thread's stores that have not reached the cache, how many there are up to the last one to a line. */
function storesUpTo(thread: Thread, line: i64): i32 {
  const { window, input, memory } = thread;
  const { stores } = memory;
  let count = 0;
  let upTo = 0;
  for (
    let row = stores.isEmpty ? window.unallocated : stores.rowOf(stores.oldest);
    row !== window.tail;
    row = row.following
  ) {
    if ((row.marks & (Mark.Store | Mark.Squashed)) !== Mark.Store) continue;
    count++;
    if (memory.lineOf(i64(row.givenAddress)) === line) upTo = count;
  }
  for (let at = input.position; at < input.end; at++) {
    if (!(input.planAt(at).marks & Mark.Store)) continue;
    count++;
    if (memory.lineOf(i64(input.addresses[at])) === line) upTo = count;
  }
  return upTo;
}

/** For a thread that was empty and has just been given uops. Waits then follow the core's order, and cannot form a circle. */
export function orderLock(thread: Thread, threads: StaticArray<Thread>): void {
  const { input, memory } = thread;
  let at = input.position;
  while (at < input.end && !input.planAt(at).isLocked) at++;
  if (at === input.end) return;
  const line = memory.lineOf(i64(input.addresses[at]));
  for (let index = 0; index < threads.length; index++) {
    const other = threads[index];
    if (other !== thread) memory.barriers.awaitStores(index, other.memory.stores, storesUpTo(other, line));
  }
}
