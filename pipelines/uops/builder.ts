/** Builds an instruction's uops from its effect and its row: loads, the operation, stores, pointer updates, a branch. */
import { Flow, Gpr, type Instruction } from '../../src/decode/instruction.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Barrier, MAX_SOURCES, Reg, UopKind } from '../../src/stream/uops.ts';
import type { Access } from './accesses.ts';
import { Dataflow, zeroesRegister } from './dataflow.ts';
import type { Effect } from './effects.ts';
import type { Draft, StackUse } from './flow.ts';
import { MemoryUops } from './memory-uops.ts';
import { alu, type Row, type Step } from './rows.ts';
import type { CrackingRules } from './rules.ts';
import { createUop, type DraftUop, dataBitsOf, ticks } from './uop.ts';
import { PART_BITS, type Values } from './values.ts';

const APART_FROM_STACK: StackUse = { stackDelta: 0, readsStackPointer: false, writesStackPointer: false };

const isTemporary = (register: number): boolean => register >= Reg.Temporary && register < Reg.X87;
const isX87 = (register: number): boolean => register >= Reg.X87 && register < Reg.Mmx;
const isStackPointer = (register: number): boolean => (register & ~PART_BITS) === Gpr.Sp;
const countSlots = (uops: readonly DraftUop[]): number => uops.reduce((slots, uop) => slots + Number(!uop.fused), 0);

export class FlowBuilder {
  private readonly dataflow: Dataflow;

  constructor(
    private readonly rules: CrackingRules,
    private readonly instruction: Instruction,
    values: Values,
    private readonly effect: Effect,
    private readonly row: Row,
  ) {
    this.dataflow = new Dataflow(rules, instruction, values, effect, row.accessBytes ?? rules.table.vectorBytes);
  }

  build(accesses: readonly Access[]): Draft {
    const { rules, instruction, dataflow, effect } = this;
    const operation = this.operation(instruction.mnemonic);
    const memory = new MemoryUops(rules, instruction, dataflow, operation, accesses);
    const writesStackPointer = dataflow.resolve(effect.writes).some(isStackPointer);
    const stackBytes = writesStackPointer ? 0 : this.stackBytes(accesses);
    const engineMoves = rules.config.frontend.stackEngine && !this.releasesArguments();
    const updatesStackPointer = stackBytes !== 0 && !engineMoves;
    const pointers = (effect.advances ?? []).concat(updatesStackPointer ? 'esp' : []);
    const after = memory.stores.concat(this.pointerUpdates(pointers), this.branch());

    memory.fuseLoad();
    memory.lockLoad();
    this.carryImmediate(operation[0] ?? memory.stores[1]);
    const uops = memory.loads.concat(this.padded(operation, countSlots(memory.loads) + countSlots(after)), after);
    this.moveX87Stack(uops);
    return {
      uops: this.finished(uops),
      touches: memory.touches,
      accessCount: accesses.length,
      stackDelta: engineMoves ? stackBytes : 0,
      readsStackPointer: updatesStackPointer || this.namesStackPointer(accesses),
      writesStackPointer,
    };
  }

  /** The row's steps alone, for the parts of a flow that are not the instruction's own work. */
  buildSteps(name: string): Draft {
    const uops = this.finished(this.padded(this.operation(name), 0));
    return { uops, touches: [], accessCount: 0, ...APART_FROM_STACK };
  }

  /** Its first uop waits for all earlier ones to retire. Then come the table reads, the microcode and the frame. */
  buildHandlerEntry(name: string, accesses: readonly Access[]): Draft {
    const { loads, stores, touches } = new MemoryUops(this.rules, this.instruction, this.dataflow, [], accesses);
    const steps = this.operation(name);
    const [head, tail] = [steps[0], steps[steps.length - 1]];
    const middle = this.padded(steps.slice(1, -1), countSlots([head, tail, ...loads, ...stores]));
    for (const uop of steps) uop.cause = Cause.Interrupt;
    const uops = this.finished([head, ...loads, ...middle, ...stores, tail]);
    return { uops, touches, accessCount: accesses.length, ...APART_FROM_STACK };
  }

  private releasesArguments(): boolean {
    return this.instruction.flow === Flow.Return && this.instruction.operands.length > 0;
  }

  private stackBytes(accesses: readonly Access[]): number {
    const items = accesses.reduce((sum, { name, write }) => (name !== 'stack' ? sum : write ? sum - 1 : sum + 1), 0);
    return (items + (this.effect.skips ?? 0)) * this.instruction.operandSize;
  }

  /** As an operand or in an address, and not by pushing or popping. */
  private namesStackPointer(accesses: readonly Access[]): boolean {
    const { dataflow } = this;
    if (dataflow.resolve(dataflow.inputs).some(isStackPointer)) return true;
    return accesses.some(({ name, addressRegisters }) => name !== 'stack' && addressRegisters.some(isStackPointer));
  }

  private uop(name: string, kind: UopKind, unit: string, latency: number): DraftUop {
    return createUop(this.instruction, name, kind, this.rules.unit(unit), ticks(latency));
  }

  private compute(name: string, step: Step, sources: number[], destinations: number[]): DraftUop {
    const { config, table } = this.rules;
    const uop = this.uop(name, UopKind.Compute, step.unit, step.latency);
    // One unit behind several ports starts one uop a cycle in all.
    uop.occupancy = ticks(Math.max(step.busy, Number(config.backend.units[step.unit]?.shared ?? false)));
    uop.sources = sources;
    uop.destinations = destinations;
    // A row's latencies add up to the instruction's, so only its results pay for leaving a domain.
    if (!destinations.every(isTemporary)) uop.crossing = ticks(table.crossing[step.unit] ?? 0);
    if (step.unit === 'divider') uop.cause = Cause.Divider;
    return uop;
  }

  private operation(name: string): DraftUop[] {
    const { dataflow } = this;
    const { steps } = this.row;
    const lastLink = steps.findLastIndex((step) => step.wiring === undefined);
    let waiting = dataflow.resolve(['in']);
    const uops = steps.map((step, index) => {
      const { wiring } = step;
      if (wiring) return this.compute(name, step, dataflow.resolve(wiring.reads), dataflow.resolve(wiring.writes));
      const sources = waiting.slice(0, MAX_SOURCES);
      waiting = dataflow.resolve(['chain']).concat(waiting.slice(MAX_SOURCES));
      return this.compute(name, step, sources, dataflow.resolve([index === lastLink ? 'out' : 'chain']));
    });
    if (uops.length > 0) this.markOperation(uops[0], uops[uops.length - 1]);
    return uops;
  }

  private markOperation(head: DraftUop, tail: DraftUop): void {
    const { mnemonic, operands } = this.instruction;
    tail.zeroes = mnemonic !== 'pxor' && zeroesRegister(this.instruction);
    if (mnemonic === 'fxch' && operands[1].kind === 'register') tail.exchange = operands[1].index;
    const { barrier } = this.row;
    if (barrier === undefined) return;
    head.barrier = Barrier.Memory;
    tail.barrier = barrier;
    head.cause = tail.cause = barrier === Barrier.Full ? Cause.Serializing : Cause.Locked;
  }

  /** Spreads the uops that make up the published count evenly behind the steps. */
  private padded(operation: readonly DraftUop[], otherSlots: number): DraftUop[] {
    const missing = Math.max(0, (this.row.uops ?? 0) - otherSlots - countSlots(operation));
    const groups = Math.max(1, operation.length);
    const uops: DraftUop[] = [];
    for (let group = 0, added = 0; group < groups; group++) {
      if (group < operation.length) uops.push(operation[group]);
      for (; added < Math.floor(((group + 1) * missing) / groups); added++) {
        uops.push(this.uop('helper', UopKind.Compute, 'alu', this.rules.table.addLatency));
      }
    }
    return uops;
  }

  private carryImmediate(uop: DraftUop | undefined): void {
    const { operands, operandSize, mnemonic } = this.instruction;
    if (uop === undefined) return;
    for (const operand of operands) {
      if (operand.kind === 'immediate') uop.dataBits = operandSize <= 2 ? 16 : dataBitsOf(operand.low);
      if (operand.kind === 'memory' && mnemonic === 'lea' && operand.displacement !== 0) {
        uop.dataBits = dataBitsOf(operand.displacement);
      }
    }
  }

  private pointerUpdates(names: readonly string[]): DraftUop[] {
    const { dataflow } = this;
    const latency = this.row.pointerLatency ?? this.rules.table.addLatency;
    return names.map((name) =>
      this.compute('step pointer', alu(latency), dataflow.resolve([name]), dataflow.resolve([name])),
    );
  }

  private branch(): DraftUop[] {
    const { flow, target, address } = this.instruction;
    if (flow === Flow.Next) return [];
    const uop = this.uop('branch', UopKind.Branch, 'branch', 1);
    uop.occupancy = ticks(this.row.branchBusy ?? 0);
    uop.sources = this.dataflow.resolve(['in']);
    uop.dataBits = target < 0 ? 0 : dataBitsOf(target - address);
    return [uop];
  }

  private moveX87Stack(uops: readonly DraftUop[]): void {
    const last = uops[uops.length - 1];
    (uops.find((uop) => uop.destinations.some(isX87)) ?? last).pushes = this.effect.pushes ?? 0;
    last.pops = this.effect.pops ?? 0;
  }

  private finished(uops: DraftUop[]): DraftUop[] {
    for (const uop of uops) uop.estimated = this.row.estimated;
    this.dataflow.settle(uops);
    return uops;
  }
}
