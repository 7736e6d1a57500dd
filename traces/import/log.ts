/** Another simulator's pipeline log, reduced to what our columns can hold. */
import type { TimeColumn } from '../../src/stream/timing.ts';

/** Times are in the log's own unit. A stage that the log does not show is absent. */
export type LogTimes = Partial<Record<TimeColumn, number>> & { fetched: number };

export interface LogUop {
  /** Where the format names one. */
  readonly thread?: string;
  address: number;
  text: string;
  readonly times: LogTimes;
  squashed: boolean;
  endsInstruction: boolean;
  /** How many rows back each producer is. */
  readonly producers: number[];
}

export interface LogParser {
  line(text: string): void;
  /** Delivers the uops that it still holds. */
  end(): void;
}

export interface LogFormat {
  readonly name: string;
  /** Its times are cycles. Otherwise they are a multiple of the clock period, which the log does not give. */
  readonly countsCycles: boolean;
  /** How its stages were read. */
  readonly note: string;
  /** The parser delivers uops in fetch order, each with a time for `retired`. */
  createParser(deliver: (uop: LogUop) => void): LogParser;
}
