/** The flags that commands share, and the parsers of their values. */
import { type Command, InvalidArgumentError } from 'commander';
import type { InstructionRange } from '../../viz/collect/windows.ts';

export interface PageFlags {
  readonly json?: string;
  readonly html?: string;
  readonly window?: readonly InstructionRange[];
}

export interface MachineFlags {
  readonly config?: readonly string[];
  readonly set?: readonly string[];
}

export interface CodeFlags {
  readonly hex?: string;
  readonly bits?: 32 | 64;
}

export interface SimulationFlags extends PageFlags, MachineFlags, CodeFlags {
  readonly cpuid?: string;
  readonly boot?: boolean;
  readonly repeat?: number;
  readonly maxInstructions?: number;
  readonly skip?: number;
  readonly warmup?: number;
  readonly function?: string;
  readonly sysroot?: string;
  readonly readable?: readonly string[];
  readonly writable?: readonly string[];
  readonly env?: readonly string[];
  readonly strace?: boolean;
  readonly with?: readonly string[];
  readonly inTurn?: boolean;
}

export interface RunFlags extends SimulationFlags {
  readonly functional?: boolean;
  readonly state?: string;
  readonly trace?: readonly string[];
}

export interface ComparisonFlags extends SimulationFlags {
  readonly whatIf?: boolean;
}

export interface SweepFlags extends SimulationFlags {
  readonly vary?: readonly string[];
  readonly out: string;
  readonly jobs?: number;
  readonly slurm?: boolean;
}

const EXPONENTS: Record<string, number> = { k: 3, m: 6, g: 9 };

/** 2500000, 2,500,000, 2_500_000, 2.5e6 or 2.5M. */
export function count(text: string): number {
  const plain = text.replace(/(?<=\d)(_(?=\d)|,(?=\d{3}(?!\d)))/g, '');
  const [, digits, exponent, suffix] = /^(\d+(?:\.\d+)?)(?:e\+?(\d+)|([kmg]))?$/i.exec(plain) ?? [];
  const power = exponent ?? EXPONENTS[suffix?.toLowerCase()];
  // 1.000 is a thousand in much of the world.
  const value = power === undefined && plain.includes('.') ? Number.NaN : Number(`${digits}e${power ?? 0}`);
  if (!Number.isSafeInteger(value)) throw new InvalidArgumentError('Give a whole number, such as 2500000 or 2.5M.');
  return value;
}

export function positive(text: string): number {
  if (count(text) === 0) throw new InvalidArgumentError('It must be at least 1.');
  return count(text);
}

function bits(text: string): 32 | 64 {
  if (text !== '32' && text !== '64') throw new InvalidArgumentError('It must be 32 or 64.');
  return text === '32' ? 32 : 64;
}

export function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('A port is from 0 to 65535.');
  return Number(text);
}

/** A flag whose value was left out would take the next flag for it. */
export function file(text: string): string {
  if (text === '' || text.startsWith('--')) throw new InvalidArgumentError('Give the name of a file.');
  return text;
}

function collectWindow(text: string, earlier: readonly InstructionRange[] = []): InstructionRange[] {
  const parts = text.split(':');
  if (parts.length !== 2) throw new InvalidArgumentError('Give the first instruction and how many, as in 50000:2000.');
  return [...earlier, { start: count(parts[0]), count: positive(parts[1]) }];
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function collectFiles(path: string, earlier?: readonly string[]): string[] {
  return collect(file(path), earlier);
}

export function addSetFlag(command: Command): Command {
  return command.option('--set <path=value>', 'change one config value; repeatable', collect);
}

export function addMachineFlags(command: Command, configHelp: string): Command {
  return addSetFlag(command.optionsGroup('Machine:').option('--config <name|file>', configHelp, collect));
}

export function addCodeFlags(command: Command): Command {
  return command
    .optionsGroup('Code:')
    .option('--hex <bytes>', 'machine code in hex, in place of a file or text')
    .option('--bits <32|64>', 'the mode of raw code, and of assembly that does not say', bits);
}

export function addPageFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option('--json <file>', 'write the results as JSON; - is standard output', file)
    .option('--html <file>', 'write the report as one self-contained page', file)
    .option('--window <start:count>', 'instructions to draw uop by uop on the page; repeatable', collectWindow);
}

/** What to run and on what, as every command that simulates has it. */
export function addWorkloadFlags(command: Command, configHelp: string): Command {
  addMachineFlags(command, configHelp).option('--cpuid <name>', "show the guest this preset's CPUID");
  return addCodeFlags(command)
    .option('--repeat <n>', 'run assembly or raw code as a loop body, and report cycles per iteration', positive)
    .optionsGroup('Region:')
    .option('--skip <n>', 'run the first n instructions with no timing', count)
    .option('--function <name>', 'time only this function and what it calls')
    .option('--warmup <n>', 'train caches and predictors on n instructions before timing', count)
    .option('--max-instructions <n>', 'stop after timing n instructions', positive)
    .optionsGroup('Guest:')
    .option('--boot', 'start a Multiboot kernel, a boot sector or a ROM on a bare board')
    .option('--sysroot <dir>', 'look here first for the dynamic loader and libraries')
    .option('--readable <dir>', 'let the guest read a folder; repeatable', collect)
    .option('--env <name[=value]>', 'set a variable, or pass on yours; repeatable', collect);
}

export function addSimulationFlags(command: Command, configHelp: string): Command {
  addWorkloadFlags(command, configHelp)
    .option('--writable <dir>', 'let the guest change a folder; repeatable', collect)
    .option('--strace', "list the guest's system calls on standard error")
    .optionsGroup('Several logical processors:')
    .option(
      '--with <program>',
      'run another program alongside, on a logical processor of its own; repeatable',
      collectFiles,
    )
    .option('--no-in-turn', 'do not run the same work again on one logical processor, for the speed-up');
  return addPageFlags(command);
}
