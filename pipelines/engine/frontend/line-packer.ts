/** Counts the slots of the trace line that is being filled. Rules: Fog's microarchitecture manual, 5.2. */
import { UopKind } from '../../../src/stream/uops.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';

/** How far back a uop can borrow data bits; Fog gives 3 to 5. */
const BORROW_DISTANCE = 4;

export class LinePacker {
  private readonly slotsPerLine: i32;
  private readonly branchesPerLine: i32;
  private readonly slotDataBits: i32;
  private slots: i32 = 0;
  private branches: i32 = 0;
  /** Uops since one whose data bits are still spare. */
  private sinceLender: i32 = BORROW_DISTANCE;
  /** The last uop took a second slot, which it gives back if the next one can lend. */
  private wantsLender: bool = false;

  constructor(config: Settings) {
    this.slotsPerLine = config.int('slotsPerLine');
    this.branchesPerLine = config.int('branchesPerLine');
    this.slotDataBits = config.int('slotDataBits');
  }

  open(): void {
    this.slots = 0;
    this.branches = 0;
    this.wantsLender = false;
  }

  close(): void {
    this.slots = this.slotsPerLine;
    this.wantsLender = false;
  }

  fits(plan: Plan): bool {
    if (plan.kind === UopKind.Branch && this.branches === this.branchesPerLine) return false;
    // An estimate, from the cost of ADC and MUL in GMP's loops: a microcoded instruction has a line to itself.
    if (plan.microcoded && this.slots > 0) return false;
    return this.slots + this.slotsFor(plan) <= this.slotsPerLine;
  }

  add(plan: Plan): void {
    const slots = this.slotsFor(plan);
    this.slots += slots;
    if (plan.kind === UopKind.Branch) this.branches++;
    this.wantsLender = slots === 2 && plan.kind !== UopKind.Load;
    if (plan.dataBits > this.slotDataBits) this.sinceLender = BORROW_DISTANCE;
    else if (plan.dataBits === 0 && slots === 1) this.sinceLender = 0;
    else this.sinceLender = min(BORROW_DISTANCE, this.sinceLender + 1);
  }

  private slotsFor(plan: Plan): i32 {
    if (plan.dataBits === 0) return this.wantsLender ? 0 : 1;
    if (plan.dataBits <= this.slotDataBits) return 1;
    return plan.kind !== UopKind.Load && this.sinceLender < BORROW_DISTANCE ? 1 : 2;
  }
}
