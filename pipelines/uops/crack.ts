/** The operator that turns the instruction stream into one machine's uop stream. */
import { Observable, type OperatorFunction } from 'rxjs';
import type { CodeView } from '../../src/stream/code.ts';
import { type Clock, Event, type InstructionBatch } from '../../src/stream/instructions.ts';
import { UopBatch } from '../../src/stream/uops.ts';
import type { MachineConfig } from '../config/schema.ts';
import { type Cracked, VARIANT_ROW_SHIFT, Variant } from './cracked.ts';
import type { UopFlow } from './flow.ts';
import { FlowTable } from './flow-table.ts';
import { ControlWords, StackEngine } from './front-end-state.ts';
import { Repeater } from './repeat.ts';
import { CrackingRules, rowAt } from './rules.ts';
import { UNUSUAL_EVENTS, UopWriter } from './writer.ts';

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
    this.stackEngine = table.rules.config.frontend.stackEngine ? new StackEngine() : undefined;
  }

  crack(batch: InstructionBatch): void {
    const { table, writer, stackEngine } = this;
    this.repeater.startBatch(batch);
    writer.start(batch);
    for (let entry = 0; entry < batch.count; entry++) {
      entry = writer.writeShortFlows(batch, entry, table.shortFlows, stackEngine);
      if (entry < batch.count) this.crackEntry(batch, entry);
    }
    writer.finish(batch);
  }

  private crackEntry(batch: InstructionBatch, entry: number): void {
    const { writer, stackEngine } = this;
    const firstAccess = entry > 0 ? batch.accessEnd[entry - 1] : 0;
    const cracked = this.table.cracked(batch.id[entry]);
    if (cracked.repeats) {
      this.repeater.write(cracked, batch, entry, firstAccess);
      return;
    }
    const { usual, isPlain } = cracked;
    const events = batch.events[entry];
    const syncs = stackEngine?.needsSync(usual) ?? false;
    stackEngine?.movePast(usual, syncs);
    const accessCount = batch.accessEnd[entry] - firstAccess;
    const isUsual = isPlain && !syncs && accessCount === usual.accessCount && (events & UNUSUAL_EVENTS) === 0;
    const flow = isUsual ? usual : this.unusualFlow(cracked, batch, entry, firstAccess, syncs);
    writer.write(flow, batch.accessAddress, firstAccess, 0);
    writer.end(events);
    if (flow.branches) writer.branchTo(batch.next[entry]);
  }

  private unusualFlow(
    cracked: Cracked,
    batch: InstructionBatch,
    entry: number,
    firstAccess: number,
    syncs: boolean,
  ): UopFlow {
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
        const table = tables.get(code) ?? new FlowTable(new CrackingRules(config), code);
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
