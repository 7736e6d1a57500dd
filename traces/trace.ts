/** What all trace formats share. They turn batches into bytes and back; opening files is left to the front end. */
import type { MachineConfig } from '../pipelines/config/schema.ts';
import type { Ending, PlacementOf } from '../src/analysis/result.ts';
import type { TimingBatch } from '../src/stream/timing.ts';

/** What is known of a run before it starts. */
export interface TraceSubject {
  readonly program: string;
  readonly config?: MachineConfig;
  /** The address of the jump that `--repeat` added. */
  readonly loopJump?: number;
}

export type Write = (piece: Uint8Array | string) => void;

export interface TraceWriter {
  add(batch: TimingBatch): void;
  finish(ending: Ending): void;
}

/** Reads a file from its start, as often as it is called. */
export type Reopen = () => AsyncIterable<Uint8Array>;

export interface TraceReader {
  readonly subject: TraceSubject;
  /** For a processor whose first batch has been delivered. */
  readonly placementOf: PlacementOf;
  /** Delivers every batch. A cut or corrupt file rejects with a UserError that says where. */
  replay(onBatch: (batch: TimingBatch) => void): Promise<Ending>;
}
