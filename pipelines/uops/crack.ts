/** The operator that turns the instruction stream into one machine's uop stream. */
import { Observable, type OperatorFunction } from 'rxjs';
import type { CodeView } from '../../src/stream/code.ts';
import { type Clock, Event, type InstructionBatch } from '../../src/stream/instructions.ts';
import { UopBatch } from '../../src/stream/uops.ts';
import type { MachineConfig } from '../config/schema.ts';
import { type Cracked, type Flow, FlowTable, VARIANT_ROW_SHIFT, Variant } from './flows.ts';
import { Machine, rowAt } from './machine.ts';
import { ControlWords, StackEngine } from './renaming.ts';
import { Repeater } from './repeat.ts';
import { UopWriter } from './writer.ts';

const UNUSUAL_EVENTS = Event.Fault | Event.Assist;

/** For one logical processor. */
class Cracker {
  private readonly writer: UopWriter;
  private readonly repeater: Repeater;
  private readonly stackEngine: StackEngine | undefined;
  private readonly controlWords = new ControlWords();

  constructor(
    private readonly table: FlowTable,
    clock: Clock,
    emit: (batch: UopBatch) => void,
  ) {
    this.writer = new UopWriter(new UopBatch(table, clock), emit);
    this.repeater = new Repeater(this.writer);
    this.stackEngine = table.machine.config.frontend.stackEngine ? new StackEngine() : undefined;
  }

  crack(batch: InstructionBatch): void {
    const { table, writer, stackEngine } = this;
    const { id, events, accessEnd, count } = batch;
    this.repeater.startBatch(batch);
    writer.start(batch);
    for (let entry = 0, firstAccess = 0; entry < count; firstAccess = accessEnd[entry++]) {
      const cracked = table.cracked(id[entry]);
      if (cracked.repeats) {
        this.repeater.write(cracked, batch, entry, firstAccess);
        continue;
      }
      let flow = cracked.usual;
      const syncs = stackEngine?.needsSync(flow) ?? false;
      const usualAccesses = flow.accessCount === accessEnd[entry] - firstAccess;
      if (syncs || !cracked.isPlain || !usualAccesses || (events[entry] & UNUSUAL_EVENTS) !== 0) {
        flow = this.unusualFlow(cracked, batch, entry, firstAccess, syncs);
      }
      writer.write(flow, batch.accessAddress, firstAccess, 0);
      if (events[entry] !== 0) writer.end(events[entry]);
      if (flow.branches) writer.branchTo(batch.next[entry]);
    }
    writer.finish(batch);
  }

  private unusualFlow(
    cracked: Cracked,
    batch: InstructionBatch,
    entry: number,
    firstAccess: number,
    syncs: boolean,
  ): Flow {
    const events = batch.events[entry];
    if (events & Event.Fault) return cracked.diversion(batch, entry, firstAccess);
    const variant =
      (this.rowOf(cracked, batch.detail[entry]) << VARIANT_ROW_SHIFT) |
      (syncs ? Variant.Sync : Variant.Usual) |
      (events & Event.Assist ? Variant.Assist : Variant.Usual);
    const accessEnd = batch.accessEnd[entry];
    if (accessEnd - firstAccess === cracked.usual.accessCount) return cracked.variant(variant);
    return cracked.withAccesses(variant, batch.accessSize.subarray(firstAccess, accessEnd));
  }

  private rowOf({ rows, instruction }: Cracked, detail: number): number {
    if (rows.length === 1) return 0;
    return rowAt(rows, instruction.mnemonic === 'fldcw' ? this.controlWords.load(detail) : detail);
  }
}

export function crack(config: MachineConfig): OperatorFunction<InstructionBatch, UopBatch> {
  return (source) =>
    new Observable((subscriber) => {
      const tables = new Map<CodeView, FlowTable>();
      const crackers: Cracker[] = [];
      const open = ({ code, clock }: InstructionBatch): Cracker => {
        const table = tables.get(code) ?? new FlowTable(new Machine(config), code);
        tables.set(code, table);
        return new Cracker(table, clock, (uops) => subscriber.next(uops));
      };
      return source.subscribe({
        next: (batch) => {
          try {
            crackers[batch.processor] ??= open(batch);
            crackers[batch.processor].crack(batch);
          } catch (error) {
            subscriber.error(error);
          }
        },
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}
