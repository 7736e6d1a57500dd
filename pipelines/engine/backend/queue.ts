/**
 * A thread's entries in one of the config's schedulers. On NetBurst its uops wait in order, and are only seen out of order in
 * the small scheduler in front of their port (Hinton et al. 2001). A uop that finds that one full holds up all behind it.
 */
import { Holds } from '../../bridge/layout.ts';
import { Place, type Row, RowList } from '../row.ts';
import type { Settings } from '../settings.ts';

export class Queue extends RowList {
  /** The thread's next scheduler. */
  following: Queue | null = null;
  free: i32;

  constructor(
    readonly capacity: i32,
    /** Its bit in a row's `holds`. */
    readonly holds: i32,
  ) {
    super();
    this.free = capacity;
  }

  @inline add(row: Row): void {
    row.pending++;
    row.place = Place.InQueue;
    row.next = null;
    if (this.first === null) this.first = row;
    else (this.last as Row).next = row;
    this.last = row;
  }
}

/** One for each scheduler, and then one that never fills, for uops that the renamer finishes. */
export function queuesFor(config: Settings): StaticArray<Queue> {
  const count = config.int('schedulers');
  const queues = new StaticArray<Queue>(count + 1);
  for (let index = 0; index < count; index++) {
    queues[index] = new Queue(config.int(`schedulers.${index}`), Holds.FirstScheduler << index);
    if (index > 0) queues[index - 1].following = queues[index];
  }
  queues[count] = new Queue(2, 0);
  return queues;
}
