/** Cracks one static instruction, once for each way that it runs. */
import { Flow, Gpr, type Instruction } from '../../src/decode/instruction.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Event, type InstructionBatch } from '../../src/stream/instructions.ts';
import { Barrier, type Uop, UopKind } from '../../src/stream/uops.ts';
import { type Access, loggedAccesses, usualAccesses } from './accesses.ts';
import { FlowBuilder } from './builder.ts';
import { type Effect, effectOf } from './effects.ts';
import { type Draft, UopFlow } from './flow.ts';
import type { Row } from './rows.ts';
import { type CrackingRules, rowAt, SLOWEST_DETAIL } from './rules.ts';
import { createUop, type DraftUop, ticks } from './uop.ts';
import { Values } from './values.ts';

/** A fast string moves this many bytes at a time (estimate, from Fog's 1.1 uops to a doubleword on the Pentium 4). */
export const FAST_STRING_BYTES = 8;

/** How an execution differs from the usual one, as bits. The row's position in `rows` is above them. */
export enum Variant {
  Usual = 0,
  /** The stack engine's offset must first be added to ESP. */
  Sync = 1,
  Assist = 2,
}
export const VARIANT_ROW_SHIFT = 2;

/** The parts of a REP instruction's flow. */
export enum RepeatPart {
  Start,
  FastStart,
  Iteration,
  FastIteration,
  End,
}

/** Which ends of its instruction a flow holds, as bits. */
enum Ends {
  Neither = 0,
  First = 1,
  Last = 2,
  Both = 3,
}

const ENDS_OF_PARTS: Readonly<Record<RepeatPart, Ends>> = {
  [RepeatPart.Start]: Ends.First,
  [RepeatPart.FastStart]: Ends.First,
  [RepeatPart.Iteration]: Ends.Neither,
  [RepeatPart.FastIteration]: Ends.Neither,
  [RepeatPart.End]: Ends.Last,
};

export class Cracked {
  readonly usual: UopFlow;
  /** More than one where the timing depends on the operands. */
  readonly rows: readonly Row[];
  readonly repeats: boolean;
  readonly canRun: boolean;
  /** The usual flow will do whenever the accesses and events are the usual ones. */
  readonly isPlain: boolean;
  private readonly effect: Effect;
  private readonly values: Values;
  private variants: Map<number | string, UopFlow> | undefined = undefined;

  /** Its uops are added to `numbered`, where their index is their id. */
  constructor(
    private readonly rules: CrackingRules,
    private readonly numbered: Uop[],
    private readonly id: number,
    readonly instruction: Instruction,
  ) {
    this.effect = effectOf(instruction);
    this.values = new Values(instruction, rules.table.vectorBytes < 16);
    this.rows = rules.rowsFor(instruction);
    this.repeats = instruction.repeat !== 'none';
    this.isPlain = this.rows.length === 1 && !this.repeats;
    this.canRun = rules.canRun(instruction);
    if (!this.canRun) this.usual = this.fault();
    else this.usual = this.crack(rowAt(this.rows, SLOWEST_DETAIL) << VARIANT_ROW_SHIFT, this.usualAccesses());
  }

  variant(variant: number): UopFlow {
    return this.variants?.get(variant) ?? this.keep(variant, this.crack(variant, this.usualAccesses()));
  }

  /** For an execution whose accesses are not the usual ones. */
  withAccesses(variant: number, sizes: Uint16Array): UopFlow {
    const key = `${variant}:${sizes.join()}`;
    return this.variants?.get(key) ?? this.keep(key, this.crack(variant, loggedAccesses(this.instruction, sizes)));
  }

  /** For an entry with Event.Fault. On a bare board it has the accesses of entering the handler, which costs as INT does. */
  diversion(batch: InstructionBatch, entry: number, firstAccess: number): UopFlow {
    const sizes = batch.accessSize.subarray(firstAccess, batch.accessEnd[entry]);
    if (sizes.length === 0) return this.fault();
    const name = batch.events[entry] & Event.Interrupt ? 'interrupt' : 'fault';
    const key = `${name}:${sizes.join()}`;
    return this.variants?.get(key) ?? this.keep(key, this.add(this.draftHandlerEntry(name, sizes), Ends.Both));
  }

  repeatPart(part: RepeatPart): UopFlow {
    const key = -1 - part;
    return this.variants?.get(key) ?? this.keep(key, this.add(this.draftRepeatPart(part), ENDS_OF_PARTS[part]));
  }

  private fault(): UopFlow {
    return this.variants?.get('fault') ?? this.keep('fault', this.add(this.steps('fault', []), Ends.Both));
  }

  private keep(key: number | string, flow: UopFlow): UopFlow {
    this.variants ??= new Map();
    this.variants.set(key, flow);
    return flow;
  }

  private usualAccesses(): Access[] {
    return usualAccesses(this.instruction, this.effect, this.values);
  }

  private builder(row: Row, effect = this.effect): FlowBuilder {
    return new FlowBuilder(this.rules, this.instruction, this.values, effect, row);
  }

  private rowNamed(name: string): Row {
    return this.rules.rowsFor(this.instruction, name)[0];
  }

  /** The steps of a row that is not an instruction's, which read and write the given registers. */
  private steps(name: string, registers: readonly string[]): Draft {
    const effect = { mnemonics: name, operands: '', reads: registers, writes: registers };
    return this.builder(this.rowNamed(name), effect).buildSteps(name.replaceAll('-', ' '));
  }

  private draftHandlerEntry(name: string, sizes: Uint16Array): Draft {
    const builder = this.builder(this.rowNamed('int'), { mnemonics: name, operands: '', reads: [], writes: [] });
    return builder.buildHandlerEntry(name, loggedAccesses(this.instruction, sizes));
  }

  private draftRepeatPart(part: RepeatPart): Draft {
    const { mnemonic } = this.instruction;
    const counters = ['rCX', ...(this.effect.advances ?? [])];
    switch (part) {
      case RepeatPart.Start:
        return this.steps(`start-${mnemonic}`, counters);
      case RepeatPart.FastStart:
        return this.steps('start-fast-string', counters);
      case RepeatPart.Iteration:
        return this.builder(this.rowNamed(`repeat-${mnemonic}`)).build(this.usualAccesses());
      case RepeatPart.FastIteration: {
        const accesses = this.usualAccesses().map((access) => ({ ...access, size: FAST_STRING_BYTES }));
        return this.builder(this.rowNamed('repeat-fast-string'), { ...this.effect, advances: [] }).build(accesses);
      }
      case RepeatPart.End:
        return this.steps('end-repeat', counters);
    }
  }

  private crack(variant: number, accesses: readonly Access[]): UopFlow {
    const draft = this.builder(this.rows[variant >> VARIANT_ROW_SHIFT]).build(accesses);
    this.splitAtRom(draft.uops);
    if (variant & Variant.Sync) draft.uops.unshift(this.sync(draft.uops[0]));
    if (variant & Variant.Assist && this.instruction.flow === Flow.Next) draft.uops.push(this.assist());
    return this.number(draft, Ends.Both);
  }

  private add(draft: Draft, ends: Ends): UopFlow {
    if (ends & Ends.First) this.splitAtRom(draft.uops);
    else for (const uop of draft.uops) uop.fromRom = true;
    return this.number(draft, ends);
  }

  private number(draft: Draft, ends: Ends): UopFlow {
    for (const uop of draft.uops) {
      uop.id = this.numbered.push(uop) - 1;
      uop.instructionId = this.id;
    }
    draft.uops[0].first = (ends & Ends.First) !== 0;
    draft.uops[draft.uops.length - 1].last = (ends & Ends.Last) !== 0;
    return new UopFlow(draft);
  }

  /** The widest decoder makes the first slots, and the ROM the rest. */
  private splitAtRom(uops: readonly DraftUop[]): void {
    const { widestDecoder } = this.rules;
    let slots = 0;
    for (const uop of uops) {
      if (!uop.fused) slots++;
      uop.fromRom = slots > widestDecoder;
    }
    uops[0].decodedSlots = Math.min(slots, widestDecoder);
    uops[0].microcoded = slots > widestDecoder;
  }

  /** It is inserted after the decoders, so it takes none of their slots (Fog 7.7). */
  private sync(next: DraftUop): DraftUop {
    const { rules } = this;
    const uop = createUop(
      this.instruction,
      'stack sync',
      UopKind.Compute,
      rules.unit('alu'),
      ticks(rules.table.addLatency),
    );
    uop.sources = [Gpr.Sp];
    uop.destinations = [Gpr.Sp];
    uop.decodedSlots = next.decodedSlots;
    uop.microcoded = next.microcoded;
    next.decodedSlots = 0;
    next.microcoded = false;
    return uop;
  }

  private assist(): DraftUop {
    const { rules } = this;
    const { x87, sse } = rules.config.backend.assistCycles;
    const uop = createUop(this.instruction, 'assist', UopKind.Compute, rules.unit('complex0'));
    uop.latency = ticks(Math.max(1, this.instruction.form.startsWith('F') ? x87 : sse));
    uop.fromRom = true;
    uop.barrier = Barrier.Full;
    uop.cause = Cause.Assist;
    return uop;
  }
}
