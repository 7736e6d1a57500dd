/** The run loop: executes instructions on a Cpu and records them in batches. An environment builds its Guest on this. */
import { Gpr } from '../decode/instruction.ts';
import { Event, type InstructionBatch, MAX_ACCESSES } from '../stream/instructions.ts';
import { CodeCache, type Step } from './code-cache.ts';
import { type Cpu, DRAIN_REQUEST, Notice } from './cpu.ts';
import { NO_DIRECT_FORM } from './direct/form.ts';
import { type DirectRunner, directRunner } from './direct/runner.ts';
import { Fault, Vector } from './faults.ts';
import { SystemFlag } from './flags.ts';
import type { RetiredState } from './guest.ts';
import { linearOf } from './linear.ts';
import type { LinearMemory } from './linear-memory.ts';
import { retiredState } from './retired-state.ts';

// Local copies: the engine folds these, but not imported bindings.
const TAKEN = Event.Taken;
const MOVES_IP = Event.Taken | Event.Redirect | Event.Unfinished;
const ENDS_CHAIN = Event.Redirect | Notice.ModeChanged;

/** Runs from a step until the mode changes or the batch has `limit` entries, and deals with traps and interrupts. */
type Advance = (batch: InstructionBatch, step: Step, limit: number) => void;

type Callbacks = Map<number, (() => void)[]>;

export class Processor<Space extends LinearMemory = LinearMemory> {
  readonly code: CodeCache;
  /** Retired so far, as of the end of the last run. */
  instructions = 0;

  private isStopping = false;
  private readonly breakpoints: Callbacks = new Map();
  private readonly hooks: Callbacks = new Map();
  /** The step whose breakpoints, or hooks, have been called since the last entry was recorded. */
  private pastBreakpoint: Step | undefined;
  private pastHook: Step | undefined;
  private readonly directRunners = new WeakMap<InstructionBatch, DirectRunner>();

  constructor(
    readonly cpu: Cpu<Space>,
    private readonly advance: Advance = (batch, step, limit) => this.advanceProcess(batch, step, limit),
  ) {
    this.code = new CodeCache(cpu);
  }

  get readCpuid(): boolean {
    return this.cpu.readCpuid;
  }

  /** As `Guest.run`. */
  run(batch: InstructionBatch, limit: number): void {
    const { cpu } = this;
    const capacity = Math.min(limit, batch.capacity);
    batch.clear();
    // Most instructions have no events, and the hot loop writes only those that do.
    batch.events.fill(0, 0, capacity);
    cpu.bus.logTo(batch);
    this.isStopping = false;
    while (!this.isStopping && batch.count < capacity && cpu.bus.count <= accessLimit(batch)) {
      this.code.followMode();
      const step = this.code.stepAt(cpu.ip);
      if (step.isWatched && !cpu.isRepeating && this.callWatchers(step, batch)) continue;
      const { count } = batch;
      this.advance(batch, step, cpu.clockIsCurrent ? count + 1 : capacity);
      if (batch.count === count) continue;
      this.pastBreakpoint = this.pastHook = undefined;
      if (!batch.drain) cpu.clockIsCurrent = false;
    }
    batch.accessCount = cpu.bus.count;
    this.instructions += batch.count;
  }

  /** Ends the current `run` after this instruction: the program is over, or its thread must wait. */
  stop(): void {
    this.isStopping = true;
    this.cpu.events |= Notice.ModeChanged;
  }

  /** After moving `cpu.ip` between instructions (a thread switch, a signal): marks the batch's last entry to match. */
  redirect(batch: InstructionBatch): void {
    this.cpu.isRepeating = false;
    if (batch.count === 0) return;
    batch.events[batch.count - 1] |= Event.Redirect;
    batch.next[batch.count - 1] = this.cpu.ip;
  }

  /** As `Guest.breakAt`. */
  breakAt(address: number, onHit: () => void): () => void {
    return this.watch(this.breakpoints, address, onHit);
  }

  /**
   * Calls back before each run of the instruction at an address, which need not be mapped. The batch goes on, unless
   * the callback calls `stop`; it may also move `cpu.ip`. Returns the undo.
   */
  hook(address: number, callback: () => void): () => void {
    return this.watch(this.hooks, address, callback);
  }

  stackPointer(): number {
    return this.cpu.pointer(Gpr.Sp);
  }

  returnAddress(): number {
    const isWide = this.cpu.bitness === 64;
    const halves = new Int32Array(this.cpu.memory.read(this.stackPointer(), isWide ? 8 : 4).buffer);
    return linearOf(halves[0], isWide ? halves[1] : 0);
  }

  state(): RetiredState {
    return retiredState(this.cpu);
  }

  /** Adds an entry for an instruction that did not run, because `handle` sends the processor elsewhere. */
  divert(batch: InstructionBatch, step: Step, events: number, handle: () => void): void {
    const { cpu } = this;
    const entry = batch.count++;
    batch.id[entry] = step.id;
    batch.events[entry] = events | (cpu.isRepeating ? Event.Resumed : 0);
    batch.detail[entry] = 0;
    this.instructions--;
    handle();
    batch.accessEnd[entry] = cpu.bus.count;
    this.redirect(batch);
  }

  /** The hot loop: follows links from step to step, by direct form where it can and by closure otherwise. Returns the events of the last instruction. */
  runChain(batch: InstructionBatch, first: Step, limit: number): number {
    const { cpu, code } = this;
    const { bus } = cpu;
    const { id, events: eventsOf, next, accessEnd } = batch;
    const runDirect = this.directRunnerFor(batch);
    const mostAccesses = accessLimit(batch);
    let { count } = batch;
    let accesses = bus.count;
    let step = first;
    let execute = code.prepare(first);
    let events = 0;
    cpu.events = 0;
    try {
      do {
        if (step.form !== NO_DIRECT_FORM) {
          batch.count = count;
          // Each makes at most two accesses.
          const end = Math.min(limit, count + 1 + ((mostAccesses - accesses) >> 1));
          step = runDirect(step, end);
          if (batch.count !== count) {
            ({ count } = batch);
            accesses = bus.count;
            events = eventsOf[count - 1];
            execute = step.execute;
            if (count === end) continue;
          }
        }
        execute();
        events = cpu.events;
        let following = step.following;
        if (events !== 0) {
          cpu.events = 0;
          if (events !== TAKEN) {
            if (events === Notice.NotReady) break;
            this.note(batch, count, events);
            if (events & ENDS_CHAIN) limit = 0;
          }
          if (events & MOVES_IP) {
            if (step.target.address !== cpu.ip) step.target = code.stepAt(cpu.ip);
            following = step.target;
          }
          eventsOf[count] = events;
        }
        accesses = bus.count;
        id[count] = step.id;
        next[count] = following.address;
        accessEnd[count] = accesses;
        count++;
        step = following;
        execute = step.execute;
      } while (count < limit && accesses <= mostAccesses);
    } catch (error) {
      batch.count = count;
      bus.count = accesses;
      cpu.ip = step.address;
      return this.abandon(batch, step, error);
    }
    batch.count = count;
    cpu.ip = step.address;
    return events;
  }

  private directRunnerFor(batch: InstructionBatch): DirectRunner {
    const known = this.directRunners.get(batch);
    if (known !== undefined) return known;
    const runner = directRunner(this.cpu, this.code, batch);
    this.directRunners.set(batch, runner);
    return runner;
  }

  private advanceProcess(batch: InstructionBatch, step: Step, limit: number): void {
    const { cpu } = this;
    const { count } = batch;
    const isTracing = (cpu.flags.control & SystemFlag.Trap) !== 0;
    cpu.flags.control &= ~SystemFlag.Resume;
    const events = this.runChain(batch, step, isTracing ? count + 1 : limit);
    if (!isTracing || batch.count === count || events & Notice.SkipsTrap) return;
    cpu.environment.fault(new Fault(Vector.Debug, 'a single-step trap, since EFLAGS.TF is set'));
    this.redirect(batch);
  }

  private note(batch: InstructionBatch, entry: number, events: number): void {
    if (events & Notice.Detail) batch.detail[entry] = this.cpu.detail;
    if (events & Event.Unfinished) this.instructions--;
    if (events & Notice.Paused) batch.drain = this.isStopping = true;
  }

  /** Deals with an instruction that threw, and so changed nothing. */
  private abandon(batch: InstructionBatch, step: Step, error: unknown): number {
    const { cpu } = this;
    if (error === DRAIN_REQUEST) {
      batch.drain = cpu.clockIsCurrent = this.isStopping = true;
      return Notice.SkipsTrap;
    }
    if (!(error instanceof Fault)) throw error;
    this.divert(batch, step, Event.Fault, () => cpu.environment.fault(error));
    return Notice.SkipsTrap;
  }

  /** Returns whether anything was called, and so may have changed the course of the run. */
  private callWatchers(step: Step, batch: InstructionBatch): boolean {
    const breakpoints = this.breakpoints.get(step.address);
    if (breakpoints !== undefined && this.pastBreakpoint !== step) {
      this.pastBreakpoint = step;
      this.isStopping = true;
      for (const onHit of breakpoints) onHit();
      return true;
    }
    if (this.pastHook === step) return false;
    this.pastHook = step;
    for (const callback of this.hooks.get(step.address) ?? []) callback();
    if (this.cpu.ip !== step.address) this.redirect(batch);
    return true;
  }

  private watch(callbacks: Callbacks, address: number, callback: () => void): () => void {
    const update = (list: (() => void)[]): void => {
      if (list.length > 0) callbacks.set(address, list);
      else callbacks.delete(address);
      this.code.setWatched(address, this.breakpoints.has(address) || this.hooks.has(address));
    };
    const entry = (): void => callback();
    update([...(callbacks.get(address) ?? []), entry]);
    return () => update((callbacks.get(address) ?? []).filter((other) => other !== entry));
  }
}

/** Above this, the next instruction's accesses might not fit. */
function accessLimit(batch: InstructionBatch): number {
  return batch.accessSize.length - MAX_ACCESSES;
}
