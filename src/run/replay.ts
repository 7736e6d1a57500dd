/** Times a recorded instruction stream, with no core. */
import { PRESET_WITH } from '../../pipelines/config/cpuid.ts';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import type { Ending } from '../analysis/result.ts';
import { joinResult } from '../analysis/statistics.ts';
import { EXTENSIONS, type Extension } from '../decode/instruction.ts';
import type { ProgramImage } from '../program/image.ts';
import { type Clock, Event, InstructionBatch } from '../stream/instructions.ts';
import type { Playback } from '../stream/recording.ts';
import { UserError } from '../support/errors.ts';
import { hex } from '../support/text.ts';
import { analyze } from './analyze.ts';
import { RegionRunner, type Runnable } from './region.ts';
import { StoredCode } from './replayed-code.ts';
import { INTERRUPTED, type RunOptions, type Setup, type Simulation, simulate } from './simulate.ts';

export interface Recording {
  readonly name: string;
  /** Each call starts it from its beginning. */
  open(): Promise<Playback<Ending>>;
}

export interface Replay {
  readonly recording: Recording;
  readonly config: MachineConfig;
}

export type Program = ProgramImage | Recording;

const NOT_RETIRED = Event.Fault | Event.Unfinished;

/** Stands where a guest would. It keeps the recorded batches whole where it can, since code changes between them. */
class Player implements Runnable {
  readonly code: StoredCode;
  instructions = 0;
  outcome: Ending | undefined;
  private readonly stored: InstructionBatch;
  private readonly batches: AsyncGenerator<void, Ending>;
  /** The next entry of `stored`, while it has not all been run. */
  private position: number | undefined;
  private readonly lacking: readonly string[];
  /** Ids of instructions that the machine lacks, among the first `checked`. */
  private readonly foreign = new Set<number>();
  private checked = 0;

  constructor(
    playback: Playback<Ending>,
    private readonly replay: Replay,
    clock: Clock,
  ) {
    const { bitness } = playback.subject;
    this.lacking = EXTENSIONS.filter((name) => !replay.config.extensions.includes(name));
    if (bitness === 64 && this.lacking.includes('em64t')) throw this.lacks('em64t', '64-bit code');
    this.code = new StoredCode(bitness);
    this.stored = new InstructionBatch(this.code, clock);
    this.batches = playback.play(this.code, this.stored);
  }

  /** Reads the next batch, if the last has been run. */
  ready(): Promise<void> | undefined {
    if (this.position !== undefined) return undefined;
    return this.batches.next().then((step) => {
      if (step.done) this.outcome = step.value;
      else this.position = 0;
    });
  }

  run(batch: InstructionBatch, limit: number): void {
    const { stored, position: from } = this;
    batch.clear();
    if (from === undefined) return;
    const to = Math.min(stored.count, from + limit);
    const [firstAccess, accessEnd] = [stored.accessEnd[from - 1] ?? 0, stored.accessEnd[to - 1] ?? 0];
    for (const name of ['id', 'events', 'next', 'detail'] as const) batch[name].set(stored[name].subarray(from, to));
    batch.accessAddress.set(stored.accessAddress.subarray(firstAccess, accessEnd));
    batch.accessSize.set(stored.accessSize.subarray(firstAccess, accessEnd));
    batch.count = to - from;
    batch.accessCount = accessEnd - firstAccess;
    for (let entry = 0; entry < batch.count; entry++) {
      batch.accessEnd[entry] = stored.accessEnd[from + entry] - firstAccess;
      if ((batch.events[entry] & NOT_RETIRED) === 0) this.instructions++;
    }
    batch.warmup ||= stored.warmup;
    batch.drain = to === stored.count && stored.drain;
    this.position = to === stored.count ? undefined : to;
    this.checkExtensions(batch);
  }

  /** Whoever opened the playback closes it, since that takes a promise. */
  close(): void {}

  /** The live program would have died there, so the rest of the trace is not this machine's. */
  private checkExtensions({ id, events, count }: InstructionBatch): void {
    const { instructions } = this.code;
    for (; this.checked < instructions.length; this.checked++) {
      if (this.lacking.includes(instructions[this.checked].extension)) this.foreign.add(this.checked);
    }
    for (let entry = 0; entry < count && this.foreign.size > 0; entry++) {
      if (!this.foreign.has(id[entry]) || events[entry] & Event.Fault) continue;
      const { extension, text, address } = instructions[id[entry]];
      throw this.lacks(extension as Extension, `'${text}' at ${hex(address)}`);
    }
  }

  private lacks(extension: Extension, what: string): UserError {
    const { recording, config } = this.replay;
    return new UserError(
      `${recording.name} has ${what}, and ${config.name} has no ${extension.toUpperCase()}. ` +
        `Use --config ${PRESET_WITH[extension]}, or record the program on ${config.name}.`,
    );
  }
}

function endingOf(runner: RegionRunner<Player>, { skip, warmup }: RunOptions, notes: readonly string[]): Ending {
  const recorded = runner.guest.outcome;
  const own = [...notes, ...(skip || warmup ? runner.notes() : [])];
  if (!recorded && runner.isOver) return { exitCode: 0, endedBy: 'limit', notes: own };
  if (!recorded) return { exitCode: INTERRUPTED, endedBy: 'interrupt', notes: own };
  const all = [...own, ...recorded.notes];
  if (recorded.endedBy !== 'interrupt') return { ...recorded, notes: all };
  return {
    exitCode: 0,
    endedBy: 'program',
    notes: [...all, 'The recording was interrupted before the program ended.'],
  };
}

async function replayOn(replay: Replay, options: RunOptions): Promise<Simulation> {
  const { recording, config } = replay;
  const { functional = false } = options;
  const playback = await recording.open();
  try {
    const clock = { cycles: 0, idleCycles: 0, hertz: config.clockMHz * 1e6 };
    const runner = new RegionRunner([new Player(playback, replay, clock)], clock, options);
    const ready = (): Promise<void> | undefined => (runner.isOver ? undefined : runner.guest.ready());
    const placement = { core: 0, program: recording.name, loopJump: playback.subject.loopJump };
    const analysis = await analyze(runner, { config, placementOf: () => placement }, options, { ready });
    const ending = endingOf(runner, options, playback.notes);
    const state = (): never => {
      throw new UserError(`${recording.name} is a trace, which holds no registers or memory.`);
    };
    return { result: joinResult({ program: recording.name, config, functional }, ending, analysis), state };
  } finally {
    await playback.close();
  }
}

/** A recording has no use for a guest's surroundings. */
export function setupFor(program: Program, rest: Omit<Setup, 'image'>): Setup | Replay {
  if (!('open' in program)) return { image: program, ...rest };
  if (rest.alongside?.length) throw new UserError(`${program.name} is a trace, which cannot run with --with.`);
  return { recording: program, config: rest.config };
}

export async function loopJumpOf(program: Program): Promise<number | undefined> {
  if (!('open' in program)) return program.loop?.jumpAddress;
  const playback = await program.open();
  await playback.close();
  return playback.subject.loopJump;
}

export function simulateOrReplay(setup: Setup | Replay, options: RunOptions = {}): Promise<Simulation> {
  return 'recording' in setup ? replayOn(setup, options) : simulate(setup, options);
}
