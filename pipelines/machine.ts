/** One machine: it passes uop batches to an instance of the engine, and the engine's rows on as timing batches. */
import type { PagingView } from '../src/stream/code.ts';
import type { TimingBatch } from '../src/stream/timing.ts';
import { processorCount, topologyOf } from '../src/stream/topology.ts';
import type { UopBatch, UopTable } from '../src/stream/uops.ts';
import { UserError } from '../src/support/errors.ts';
import { hex } from '../src/support/text.ts';
import { type Engine, startEngine } from './bridge/engine.ts';
import { pageField, uopField } from './bridge/fields.ts';
import { Ending, MISSING } from './bridge/layout.ts';
import { Processor } from './bridge/processor.ts';
import { settingsOf } from './bridge/settings.ts';
import type { MachineConfig } from './config/schema.ts';
import { machineShape } from './shape.ts';

function endingOf({ drain, halts }: UopBatch): Ending {
  if (halts) return Ending.Halt;
  return drain ? Ending.Drain : Ending.GoOn;
}

export class Machine {
  private readonly engine: Engine;
  private readonly processors: readonly Processor[];
  /** In order of first sight. Each is an address space. */
  private readonly tables: UopTable[] = [];
  /** What has been added to the clock. */
  private extraCycles = 0;

  /** Skipping is off only to check that it changes nothing. */
  constructor(
    private readonly config: MachineConfig,
    emit: (batch: TimingBatch) => void,
    { skipsIdleCycles = true } = {},
  ) {
    this.engine = startEngine({
      setting: settingsOf(config),
      uopField: (processor, uop, field, index) => uopField(this.tableOf(processor).uops[uop], field, index),
      pageField: (processor, address, field, index) =>
        pageField((this.tableOf(processor).code.paging as PagingView).walk(address), field, index),
      uopAt: (processor, address) => this.tableOf(processor).uopsAt(address)?.[0].id ?? MISSING,
      placeInput: (processor, ...starts) => this.processors[processor].placeInput(starts),
      emit: (processor, columns, rows, cycles) => emit(this.processors[processor].batch(columns, rows, cycles)),
      stuck: (processor, uop, cycle) => this.stuck(processor, uop, cycle),
    });
    const [shape, unitNames] = [machineShape(config), Object.keys(config.backend.units)];
    const length = processorCount(topologyOf(config));
    this.processors = Array.from({ length }, (_, index) => new Processor(index, this.engine, shape, unitNames));
    this.build(skipsIdleCycles);
  }

  /** Runs as far as it can without knowing what comes next, and says on the clock what it needs. */
  accept(batch: UopBatch): void {
    const { engine, processors, tables } = this;
    const { processor: index = 0, table, clock } = batch;
    const processor = processors[index] ?? this.refuse(index);
    if (processor.table === undefined) {
      if (!tables.includes(table)) tables.push(table);
      processor.connect(table, tables.indexOf(table));
    }
    processor.write(batch);
    const wanted = engine.accept(index, batch.count, endingOf(batch));
    const extraCycles = engine.extraCycles();
    clock.cycles += extraCycles - this.extraCycles;
    this.extraCycles = extraCycles;
    clock.wanted = wanted === MISSING ? undefined : wanted;
    // They are only read after a drain, which with several processors may be an earlier batch's.
    if (batch.drain || processors.length > 1) clock.counters = processors[clock.wanted ?? index].readCounters();
  }

  /** Runs everything out, and sends the last batches. */
  finish(): void {
    this.engine.finish();
  }

  private build(skipsIdleCycles: boolean): void {
    try {
      this.engine.build(skipsIdleCycles);
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError)) throw error;
      const { name } = this.config;
      throw new UserError(`The caches and tables of ${name} need more than 4 GiB to simulate. Make them smaller.`);
    }
  }

  private tableOf(processor: number): UopTable {
    return this.processors[processor].table as UopTable;
  }

  private refuse(processor: number): never {
    throw new UserError(
      `${this.config.name} has no logical processor ${processor}. Use the machine that the stream was made for.`,
    );
  }

  /** A fault in the model. */
  private stuck(processor: number, id: number, cycle: number): never {
    const uop = this.tableOf(processor).uops[id];
    const where = uop
      ? `the ${uop.name} uop of '${uop.instruction.text}' at ${hex(uop.instruction.address)}`
      : 'no uop';
    throw new Error(`The pipeline of ${this.config.name} is stuck in cycle ${cycle}, on ${where}`);
  }
}
