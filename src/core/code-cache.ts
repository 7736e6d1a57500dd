/**
 * Decoded and compiled code. Each address has one Step for the whole run, linked to the steps that follow it, so the
 * run loop seldom looks anything up. A write to an instruction's bytes empties its step and leaves the links alone.
 */
import { decode } from '../decode/decoder.ts';
import { MAX_LENGTH } from '../decode/iced.ts';
import type { Bitness, Instruction } from '../decode/instruction.ts';
import { type CodeView, NO_INSTRUCTION, type PagingView, type SourceLocation } from '../stream/code.ts';
import { Event } from '../stream/instructions.ts';
import { UserError } from '../support/errors.ts';
import { type Compiled, compile } from './compile.ts';
import { type Cpu, Notice } from './cpu.ts';
import { type DirectForm, NO_DIRECT_FORM } from './direct/form.ts';
import { Fault, GeneralProtection } from './faults.ts';
import { FOUR_GIB, formatAddress, PAGE_SIZE, pageOf } from './linear.ts';
import { Permission } from './regions.ts';
import type { Execute } from './semantics.ts';

const RECENT_STEPS = 4096;
/** Each takes about 1.4 KB here, so many more would exhaust the engine's heap. */
const MAX_INSTRUCTIONS = 1_000_000;

/** All that the meaning of code depends on, besides its bytes. Each mode has steps of its own. */
class Mode {
  readonly bitness: Bitness;
  readonly base: number;
  readonly limit: number;
  readonly isUser: boolean;
  readonly steps = new Map<number, Step>();

  constructor(cpu: Cpu) {
    this.bitness = cpu.bitness;
    this.base = cpu.codeBase;
    this.limit = cpu.codeLimit;
    this.isUser = cpu.privilege === 3;
  }

  matches({ bitness, codeBase, codeLimit, privilege }: Cpu): boolean {
    return (
      this.bitness === bitness &&
      this.base === codeBase &&
      this.limit === codeLimit &&
      this.isUser === (privilege === 3)
    );
  }
}

/** A page of memory that holds decoded code. */
interface CodePage {
  /** A byte for each of its own: 1 where a decoded instruction may lie. */
  readonly marks: Uint8Array;
  /** Each linear page that it has been run as. */
  readonly aliases: { readonly mode: Mode; readonly start: number }[];
}

export class Step {
  id = NO_INSTRUCTION;
  /** Where the next instruction begins, and its step. */
  end: number;
  following: Step = this;
  /** Where this one last branched to. */
  target: Step = this;
  /** `id` matches the bytes now in memory. */
  isDecoded = false;
  compiled: Compiled | undefined = undefined;
  /** What the run loop tries first. It has none unless `execute` is the compiled closure. */
  form: DirectForm = NO_DIRECT_FORM;
  /** It has a breakpoint or a hook. */
  isWatched = false;
  /** With paging: where its first and last bytes were when it was decoded. */
  homes: readonly [number, number] | undefined = undefined;

  constructor(
    readonly address: number,
    readonly mode: Mode,
    /** What the run loop calls: the compiled closure, or one that asks for the slow path. */
    public execute: Execute,
  ) {
    this.end = address;
  }
}

export class CodeCache implements CodeView {
  readonly paging: PagingView | undefined;
  private readonly instructions: Instruction[] = [];
  private mode: Mode;
  /** By base. */
  private readonly modes = new Map<number, Mode[]>();
  /** In front of the modes' steps, for returns and indirect branches. */
  private readonly recent: Step[];
  /** By the page of their home. */
  private readonly pages = new Map<number, CodePage>();
  /** Ids of instructions that were overwritten or never fetched, so that code which flips back and forth adds none. */
  private readonly formerIds = new Map<string, number>();
  private readonly watched = new Set<number>();
  /** With paging: the steps that have been fetched since translations were last dropped. */
  private readonly fetched = new Set<Step>();

  constructor(
    private readonly cpu: Cpu,
    private readonly maxInstructions = MAX_INSTRUCTIONS,
  ) {
    this.paging = cpu.memory.paging;
    this.paging?.onInvalidate(() => this.forgetTranslations());
    this.mode = this.currentMode();
    this.recent = new Array<Step>(RECENT_STEPS).fill(new Step(-1, this.mode, this.notReady));
  }

  instruction(id: number): Instruction {
    return this.instructions[id];
  }

  decodeAt(address: number): number {
    const step = this.stepAt(address);
    if (step.isDecoded) return step.id;
    // Wrong paths often run off the code, and a thrown fault is slow.
    if (!this.cpu.memory.canFetch(address)) return NO_INSTRUCTION;
    return this.attempt(() => this.decodeInto(step)) === undefined ? step.id : NO_INSTRUCTION;
  }

  locate(address: number): SourceLocation {
    return this.cpu.environment.locate(address);
  }

  /** Between instructions: turns to the steps of the code segment now in force. */
  followMode(): void {
    if (!this.mode.matches(this.cpu)) this.mode = this.currentMode();
  }

  /** As `stepAt`, if the step was asked for lately. */
  recentAt(address: number): Step | undefined {
    const step = this.recent[address & (RECENT_STEPS - 1)];
    return step.address === address && step.mode === this.mode ? step : undefined;
  }

  stepAt(address: number): Step {
    const recent = this.recentAt(address);
    if (recent !== undefined) return recent;
    const { mode } = this;
    let step = mode.steps.get(address);
    if (step === undefined) {
      step = new Step(address, mode, this.notReady);
      step.isWatched = this.watched.has(address);
      mode.steps.set(address, step);
    }
    this.recent[address & (RECENT_STEPS - 1)] = step;
    return step;
  }

  /** The closure for the bytes now at a step's address. If they cannot be fetched, it throws that fault. */
  prepare(step: Step): Execute {
    if (step.execute === step.compiled?.execute) return step.execute;
    const fault = this.attempt(() => this.fetchInto(step));
    if (fault !== undefined) {
      this.empty(step);
      step.id = this.idOf(this.unfetched(step), step, true);
      return () => {
        throw fault;
      };
    }
    if (step.compiled === undefined) {
      if (this.instructions.length > this.maxInstructions) throw this.tooMuchCode(step.address);
      step.compiled = compile(this.instructions[step.id], this.cpu);
      step.following = this.stepAt(step.end === FOUR_GIB && step.mode.bitness !== 64 ? 0 : step.end);
    }
    if (!step.isWatched) {
      step.execute = step.compiled.execute;
      step.form = step.compiled.form;
    }
    return step.compiled.execute;
  }

  /** A watched step sends the run loop to its slow path every time. */
  setWatched(address: number, isWatched: boolean): void {
    if (isWatched) this.watched.add(address);
    else this.watched.delete(address);
    for (const { steps } of [...this.modes.values()].flat()) {
      const step = steps.get(address);
      if (step === undefined) continue;
      step.isWatched = isWatched;
      this.suspend(step);
    }
  }

  /** After a change of page tables: each step is fetched through them before it runs again. */
  private forgetTranslations(): void {
    for (const step of this.fetched) this.suspend(step);
    this.fetched.clear();
  }

  private readonly notReady: Execute = () => {
    this.cpu.events = Notice.NotReady;
  };

  private currentMode(): Mode {
    const { cpu } = this;
    const modes = this.modes.get(cpu.codeBase) ?? [];
    this.modes.set(cpu.codeBase, modes);
    return modes.find((mode) => mode.matches(cpu)) ?? modes[modes.push(new Mode(cpu)) - 1];
  }

  private tooMuchCode(address: number): UserError {
    return new UserError(
      `The program has run over ${this.maxInstructions} different instructions, which is uopsim's limit. ` +
        `It was at ${formatAddress(address)}: check that it has not jumped into data, or use --max-instructions.`,
    );
  }

  private attempt(work: () => void): Fault | undefined {
    try {
      work();
      return undefined;
    } catch (error) {
      if (error instanceof Fault) return error;
      throw error;
    }
  }

  private fetchInto(step: Step): void {
    const { memory } = this.cpu;
    const { homes, address } = step;
    if (homes && (homes[0] !== memory.homeOf(address) || homes[1] !== memory.homeOf(step.end - 1))) this.empty(step);
    if (!step.isDecoded) this.decodeInto(step);
    if (this.paging === undefined) return;
    memory.check(address, step.end - address, Permission.Execute);
    this.fetched.add(step);
  }

  private decodeInto(step: Step): void {
    const { memory } = this.cpu;
    const instruction = this.read(step);
    step.id = this.idOf(instruction, step, step.id !== NO_INSTRUCTION);
    step.end = step.address + instruction.length;
    step.isDecoded = true;
    if (this.paging) step.homes = [memory.homeOf(step.address), memory.homeOf(step.end - 1)];
    const boundary = Math.min(step.end, (pageOf(step.address) + 1) * PAGE_SIZE);
    this.mark(step.mode, step.address, boundary);
    if (boundary < step.end) this.mark(step.mode, boundary, step.end);
  }

  /** Touches the next page only if the instruction runs into it. */
  private read({ address, mode: { bitness, base, limit } }: Step): Instruction {
    const offset = bitness === 64 ? address : (address - base) >>> 0;
    const most = Math.min(MAX_LENGTH, limit + 1 - offset);
    const attempt = (size: number): Instruction | undefined =>
      size > 0 ? decode(this.cpu.memory.read(address, size, Permission.Execute), address, bitness, base) : undefined;
    const instruction = attempt(Math.min(most, PAGE_SIZE - (address % PAGE_SIZE))) ?? attempt(most);
    if (instruction !== undefined) return instruction;
    throw new GeneralProtection(`the instruction at offset ${formatAddress(offset)} is outside its code segment`);
  }

  /** Stands in the stream for an instruction whose fetch faulted. */
  private unfetched({ address, mode }: Step): Instruction {
    const invalid = decode(new Uint8Array(MAX_LENGTH).fill(0xff), address, mode.bitness) as Instruction;
    return { ...invalid, length: 1, bytes: new Uint8Array(1), text: '(not fetched)' };
  }

  private idOf(instruction: Instruction, step: Step, mayBeKnown: boolean): number {
    if (step.id !== NO_INSTRUCTION) this.formerIds.set(keyOf(this.instructions[step.id], step.mode), step.id);
    const known = mayBeKnown ? this.formerIds.get(keyOf(instruction, step.mode)) : undefined;
    return known ?? this.instructions.push(instruction) - 1;
  }

  /** For a range within one page. */
  private mark(mode: Mode, from: number, to: number): void {
    const { memory } = this.cpu;
    const home = memory.homeOf(from);
    const page = this.pages.get(pageOf(home)) ?? { marks: new Uint8Array(PAGE_SIZE), aliases: [] };
    this.pages.set(pageOf(home), page);
    const offset = from % PAGE_SIZE;
    const start = from - offset;
    page.marks.fill(1, offset, to - start);
    if (!page.aliases.some((alias) => alias.mode === mode && alias.start === start)) page.aliases.push({ mode, start });
    memory.watchWrites(home, this.onWrite);
  }

  private readonly onWrite = (home: number, size: number): void => {
    const { marks, aliases } = this.pages.get(pageOf(home)) as CodePage;
    const first = home % PAGE_SIZE;
    let offset = first;
    while (offset < first + size && marks[offset] === 0) offset++;
    if (offset === first + size) return;
    marks.fill(0, first, first + size);
    for (const { mode, start } of aliases) this.overwrite(mode, start + first, size);
  };

  private overwrite({ steps }: Mode, address: number, size: number): void {
    for (let at = address - MAX_LENGTH + 1; at < address + size; at++) {
      const step = steps.get(at);
      if (step === undefined || step.end <= address) continue;
      // Code that only a wrong path decoded must not show in the stream, which is the same for every machine.
      if (step.compiled !== undefined) this.cpu.events |= Event.ModifiedCode;
      this.empty(step);
    }
  }

  private empty(step: Step): void {
    step.isDecoded = false;
    step.compiled = undefined;
    this.suspend(step);
  }

  /** Sends the run loop to `prepare` before the step runs again. */
  private suspend(step: Step): void {
    step.execute = this.notReady;
    step.form = NO_DIRECT_FORM;
  }
}

function keyOf({ address, bitness, bytes }: Instruction, { base }: Mode): string {
  return `${address} ${bitness} ${base} ${bytes}`;
}
