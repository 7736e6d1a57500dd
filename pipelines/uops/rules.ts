/** A config joined to its uop table: all that cracking needs to know of a machine. */
import type { Instruction } from '../../src/decode/instruction.ts';
import type { MachineConfig } from '../config/schema.ts';
import { PatternIndex } from './patterns.ts';
import { alu, estimated, type Row, row, type Table } from './rows.ts';
import { NORTHWOOD } from './tables/northwood.ts';
import { P6 } from './tables/p6.ts';
import { PENTIUM_M } from './tables/pentium-m.ts';
import { PRESCOTT } from './tables/prescott.ts';
import { WILLAMETTE } from './tables/willamette.ts';
import { NO_UNIT } from './uop.ts';

const TABLES: Readonly<Record<MachineConfig['uopTable'], Table>> = {
  p6: P6,
  'pentium-m': PENTIUM_M,
  willamette: WILLAMETTE,
  northwood: NORTHWOOD,
  prescott: PRESCOTT,
};

/** For an instruction that the table has no row for, as when a config adds SSE2 to a Pentium III. */
export const [GENERIC_ROW] = estimated([row('', '', [alu(2), alu(2)])]);

/** Stands for the slowest case where no execution says otherwise. */
export const SLOWEST_DETAIL = 64;

const indexes = new Map<Table, PatternIndex<Row>>();

export class CrackingRules {
  readonly table: Table;
  /** In slots. */
  readonly widestDecoder: number;
  private readonly rows: PatternIndex<Row>;
  private readonly units: ReadonlyMap<string, number>;
  private readonly extensions: ReadonlySet<string>;

  constructor(readonly config: MachineConfig) {
    this.table = TABLES[config.uopTable];
    this.rows = indexes.get(this.table) ?? new PatternIndex(this.table.rows);
    indexes.set(this.table, this.rows);
    this.widestDecoder = Math.max(...config.frontend.decoders.widths);
    this.units = new Map(Object.keys(config.backend.units).map((name, index) => [name, index]));
    this.extensions = new Set(['base', 'x87', ...config.extensions]);
  }

  unit(name: string): number {
    return this.units.get(name) ?? NO_UNIT;
  }

  has(extension: string): boolean {
    return this.extensions.has(extension);
  }

  canRun(instruction: Instruction): boolean {
    return instruction.mnemonic !== 'invalid' && this.has(instruction.extension);
  }

  /** The rows that can apply, by rising `upTo`. The last has none. */
  rowsFor(instruction: Instruction, mnemonic = instruction.mnemonic): Row[] {
    const matches = this.rows.matches(instruction, mnemonic);
    const general = matches.findIndex((match) => match.upTo === undefined);
    return general < 0 ? [...matches, GENERIC_ROW] : matches.slice(0, general + 1);
  }
}

/** The position of the row for an execution's `detail`. */
export const rowAt = (rows: readonly Row[], detail: number): number =>
  rows.findIndex(({ upTo }) => upTo === undefined || detail <= upTo);
