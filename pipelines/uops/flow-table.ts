/** Every instruction of a run that has been cracked, and its uops. */
import { type CodeView, NO_INSTRUCTION } from '../../src/stream/code.ts';
import type { Uop, UopTable } from '../../src/stream/uops.ts';
import { Cracked } from './cracked.ts';
import type { UopFlow } from './flow.ts';
import type { CrackingRules } from './rules.ts';

export class FlowTable implements UopTable {
  readonly uops: Uop[] = [];
  /** By instruction: its usual flow, if that is short and does not depend on its operands. */
  readonly shortFlows: (UopFlow | undefined)[] = [];
  private readonly byInstruction: (Cracked | undefined)[] = [];

  constructor(
    readonly rules: CrackingRules,
    readonly code: CodeView,
  ) {}

  cracked(id: number): Cracked {
    return this.byInstruction[id] ?? this.crackFirstTime(id);
  }

  uopsAt(address: number): readonly Uop[] | undefined {
    const id = this.code.decodeAt(address);
    if (id === NO_INSTRUCTION) return undefined;
    const { canRun, usual } = this.cracked(id);
    return canRun ? usual.uops : undefined;
  }

  private crackFirstTime(id: number): Cracked {
    // Filling the gap keeps the arrays dense, and so fast.
    while (this.byInstruction.length <= id) {
      this.byInstruction.push(undefined);
      this.shortFlows.push(undefined);
    }
    const cracked = new Cracked(this.rules, this.uops, id, this.code.instruction(id));
    this.byInstruction[id] = cracked;
    if (cracked.isPlain && cracked.usual.isShort) this.shortFlows[id] = cracked.usual;
    return cracked;
  }
}
