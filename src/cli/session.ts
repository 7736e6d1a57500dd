/** What `run` and `compare` share: the program, the guest's surroundings, the progress bar and Ctrl-C. */
import { processorModel } from '../../pipelines/config/cpuid.ts';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import { loadConfig } from '../host/configs.ts';
import { nodeHost } from '../host/node-host.ts';
import type { Host } from '../linux/host.ts';
import type { ProgramImage } from '../program/image.ts';
import { type Program, type Replay, setupFor } from '../run/replay.ts';
import type { RunOptions, Setup, TimingSink } from '../run/simulate.ts';
import { checkAlongside } from '../run/start.ts';
import { UserError } from '../support/errors.ts';
import type { Invocation } from './commands.ts';
import type { SimulationFlags } from './flags.ts';
import { Outputs } from './output-file.ts';
import { findAlongside, findProgram } from './programs.ts';
import { ProgressBar } from './progress.ts';
import { printError } from './terminal.ts';

/** npx and tsx pass on the signal that the terminal has already sent, so one key press can arrive three times. */
const ECHO_MS = 1000;

/** The first signal ends the run early, and a later one ends the process. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  let firstAt = Number.POSITIVE_INFINITY;
  const onSignal = (): void => {
    if (performance.now() - firstAt > ECHO_MS) process.exit(130);
    firstAt = Math.min(firstAt, performance.now());
    controller.abort();
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, onSignal);
  return controller.signal;
}

export function environment(settings: readonly string[]): Record<string, string> {
  const pairs = settings.map((setting) => {
    const [, name, value = process.env[name]] = /^([^=]*)(?:=(.*))?$/s.exec(setting) ?? [];
    if (name === '') throw new UserError(`--env '${setting}' has no name. Write NAME=VALUE.`);
    if (value === undefined)
      throw new UserError(`--env ${name}: you have no such variable to pass on. Write ${name}=VALUE.`);
    return [name, value];
  });
  return Object.fromEntries(pairs);
}

export function guestOptions(flags: SimulationFlags, args: readonly string[]): Omit<Setup, 'image' | 'config'> {
  const { sysroot, readable, writable, env = [] } = flags;
  return { args, env: environment(env), sysroot, readable, writable };
}

export class Session {
  readonly program: Program;
  private readonly alongside: readonly ProgramImage[];
  readonly outputs: Outputs;
  readonly host: Host;
  private readonly progress = new ProgressBar();
  private readonly signal: AbortSignal;
  /** Instructions of the latest run, which is about what the next machine has ahead of it. */
  private retired = 0;

  constructor(
    private readonly invocation: Invocation,
    private readonly flags: SimulationFlags,
  ) {
    const inputs = [...(flags.config ?? []), flags.cpuid ?? ''].flatMap((name) => [name, `${name}.yaml`]);
    this.program = findProgram(invocation, flags, inputs);
    this.alongside = findAlongside(flags, inputs);
    this.outputs = new Outputs(inputs);
    this.host = this.progress.around(nodeHost());
    this.signal = abortOnSignals();
  }

  /** The guest sees the CPUID of `shown`, unless `--cpuid` names another. */
  setup(config: MachineConfig, host: Host, shown = config): Setup | Replay {
    const { cpuid, strace } = this.flags;
    const model = processorModel(config, cpuid === undefined ? shown : loadConfig(cpuid));
    const printCall = (line: string): void => {
      this.progress.clear();
      printError(line);
    };
    const guest = { ...guestOptions(this.flags, this.invocation.args), strace: strace ? printCall : undefined };
    const setup = setupFor(this.program, { config, model, host, alongside: this.alongside, ...guest });
    if ('image' in setup) checkAlongside(setup);
    return setup;
  }

  /** To be called as the run starts. */
  options({ name }: MachineConfig, sinks: readonly TimingSink[]): RunOptions {
    const { skip = 0, warmup = 0, maxInstructions, function: only, inTurn } = this.flags;
    const limit = maxInstructions === undefined || only !== undefined ? undefined : skip + warmup + maxInstructions;
    this.progress.start(name, this.retired || limit);
    const onProgress: RunOptions['onProgress'] = ({ instructions }) => {
      this.retired = instructions;
      this.progress.update(instructions);
    };
    return { skip, warmup, maxInstructions, function: only, inTurn, signal: this.signal, sinks, onProgress };
  }

  /** Leaves the terminal clean, however the work ends. */
  during<T>(work: Promise<T>): Promise<T> {
    return work.finally(() => this.progress.clear());
  }
}
