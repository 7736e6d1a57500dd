/** The report's sink for a whole run: a Timeline for each logical processor. */
import type { TimingBatch } from '../../src/stream/timing.ts';
import { UserError } from '../../src/support/errors.ts';
import { TimelineCollector } from './collector.ts';
import type { Timeline } from './timeline.ts';
import type { InstructionRange } from './windows.ts';

export class RunCollector {
  /** By processor, with holes for those that never ran. */
  private readonly collectors: TimelineCollector[] = [];
  private streams = 0;

  /** With no `windows`, it picks its own. They count each processor's own instructions. */
  constructor(private readonly windows: readonly InstructionRange[] = []) {}

  add(batch: TimingBatch): void {
    const { processor = 0 } = batch;
    if (!this.collectors[processor]) {
      this.streams++;
      this.collectors[processor] = new TimelineCollector(batch.context, this.windows, () => this.streams);
    }
    this.collectors[processor].add(batch);
  }

  /** In the order of a result's `processors`. */
  finish(): Timeline[] {
    if (this.streams === 0) throw new UserError('Nothing was timed, so there is no report to draw.');
    return Object.values(this.collectors).map((collector) => collector.finish());
  }
}
