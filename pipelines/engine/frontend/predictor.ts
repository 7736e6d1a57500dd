/**
 * Says where fetch goes after a branch. It learns each outcome as the branch is fetched, not when it executes, and a wrong
 * path leaves no mark on it. The threads of a core share the tables; each has its own histories and return stack.
 */
import { Flow } from '../../../src/decode/instruction.ts';
import { Counter, Hint } from '../../bridge/layout.ts';
import type { Requester } from '../memory/requester.ts';
import type { Plan } from '../plan.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import { type DirectionPredictor, directionPredictor } from './direction.ts';

/** Branches that end in the same 16 bytes share a set: Fog 3.3. */
const BTB_INDEX_SHIFT = 4;

export function branchTargetBuffer(btb: Settings): Tags {
  return new Tags(btb.int('entries'), btb.int('ways'), BTB_INDEX_SHIFT);
}

/** A ring that overwrites its oldest entry when calls go too deep. */
class ReturnStack {
  private readonly addresses: StaticArray<i64>;
  private top: i32 = 0;

  constructor(entries: i32) {
    this.addresses = new StaticArray<i64>(max(1, entries));
  }

  push(address: i64): void {
    this.top = this.top + 1 === this.addresses.length ? 0 : this.top + 1;
    this.addresses[this.top] = address;
  }

  pop(): i64 {
    const address = this.addresses[this.top];
    this.top = (this.top === 0 ? this.addresses.length : this.top) - 1;
    return address;
  }

  copyFrom(other: ReturnStack): void {
    const { addresses } = this;
    for (let entry = 0; entry < addresses.length; entry++) addresses[entry] = other.addresses[entry];
    this.top = other.top;
  }
}

export class PredictorTables {
  readonly btb: Tags;
  readonly targets: StaticArray<i64>;
  readonly direction: DirectionPredictor;
  readonly indirect: Tags | null;
  readonly indirectTargets: StaticArray<i64>;

  constructor(config: Settings) {
    const indirectEntries = config.int('indirectEntries');
    this.btb = branchTargetBuffer(config.section('btb'));
    this.targets = new StaticArray<i64>(config.int('btb.entries'));
    this.direction = directionPredictor(config);
    this.indirect = indirectEntries > 0 ? new Tags(indirectEntries, 1) : null;
    this.indirectTargets = new StaticArray<i64>(indirectEntries);
  }
}

export class Predictor {
  /** The last prediction was "taken", and came from the decoder because the BTB did not know the branch. */
  late: bool = false;
  readonly isPerfect: bool;

  private readonly returns: ReturnStack;
  private readonly wrongPathReturns: ReturnStack;
  private history: i32 = 0;
  /** A hash of the latest taken branches. */
  private pathHistory: i32 = 0;
  private readonly tag: i64;
  private readonly hasReturnStack: bool;
  private readonly adoptsAll: bool;
  private readonly followsHints: bool;
  private readonly backwardTaken: bool;

  constructor(
    config: Settings,
    private readonly tables: PredictorTables,
    private readonly requester: Requester,
  ) {
    this.isPerfect = config.is('kind', 'perfect');
    this.returns = new ReturnStack(config.int('returnStack'));
    this.wrongPathReturns = new ReturnStack(config.int('returnStack'));
    this.tag = requester.tag;
    this.hasReturnStack = config.has('returnStack');
    this.adoptsAll = config.is('allocateWhen', 'executed');
    this.followsHints = config.has('hints');
    this.backwardTaken = config.has('backwardTaken');
  }

  /** The predicted address of the next instruction, for a branch that really goes to `next`. */
  predictAndLearn(branch: Plan, taken: bool, next: i64): i64 {
    if (this.isPerfect) return next;
    let slot = this.tables.btb.find(this.keyOf(branch));
    const predicted = this.predict(branch, slot, this.returns);
    if (slot === ABSENT && (taken || predicted !== next || this.adoptsAll)) slot = this.adopt(branch, taken, next);
    if (slot !== ABSENT) this.learn(branch, slot, taken, next);
    if (predicted !== next) this.wrongPathReturns.copyFrom(this.returns);
    return predicted;
  }

  /** The same for a branch on a wrong path. */
  guess(branch: Plan): i64 {
    return this.predict(branch, this.tables.btb.search(this.keyOf(branch)), this.wrongPathReturns);
  }

  private keyOf(branch: Plan): i64 {
    return branch.end - 1 + this.tag;
  }

  @inline private predict(branch: Plan, slot: i32, returns: ReturnStack): i64 {
    const { flow, end } = branch;
    if (flow === Flow.Call || flow === Flow.IndirectCall) returns.push(end);
    let next = branch.target;
    if (flow === Flow.Conditional) {
      const { direction } = this.tables;
      const taken =
        slot === ABSENT ? this.staticRule(branch) : direction.predict(slot, branch.address + this.tag, this.history);
      next = taken ? next : end;
    } else if (flow === Flow.Return && this.hasReturnStack) {
      next = returns.pop();
    } else if (next < 0) {
      next = slot === ABSENT ? end : this.indirectTarget(branch, slot);
    }
    this.late = slot === ABSENT && next !== end;
    return next;
  }

  private staticRule(branch: Plan): bool {
    if (this.followsHints && branch.hint !== Hint.None) return branch.hint === Hint.Taken;
    return this.backwardTaken && branch.target <= branch.address;
  }

  private indirectTarget(branch: Plan, slot: i32): i64 {
    const { indirect, targets, indirectTargets } = this.tables;
    const entry = indirect === null ? ABSENT : indirect.search(this.pathKey(branch));
    return entry === ABSENT ? targets[slot] : indirectTargets[entry];
  }

  private pathKey(branch: Plan): i64 {
    return i64(((this.pathHistory ^ i32(branch.address)) * 0x9e3779b1) >>> 8) + this.tag;
  }

  private adopt(branch: Plan, taken: bool, next: i64): i32 {
    const { btb, targets, direction } = this.tables;
    const slot = btb.insert(this.keyOf(branch));
    if (taken) this.requester.count(Counter.BtbMisses);
    targets[slot] = next;
    direction.adopt(slot, taken);
    return slot;
  }

  @inline private learn(branch: Plan, slot: i32, taken: bool, next: i64): void {
    const { tables } = this;
    if (branch.flow === Flow.Conditional) {
      tables.direction.update(slot, branch.address + this.tag, this.history, taken);
      this.history = (this.history << 1) | i32(taken);
    } else if (branch.target < 0) {
      this.learnTarget(branch, slot, next);
    }
    // Fifteen bits, two shifted out per branch: an estimate.
    if (tables.indirect !== null && taken)
      this.pathHistory = ((this.pathHistory << 2) ^ i32(next ^ (next >> 4))) & 0x7fff;
  }

  private learnTarget(branch: Plan, slot: i32, next: i64): void {
    const { indirect, targets, indirectTargets } = this.tables;
    if (indirect !== null && branch.flow !== Flow.Return) {
      const key = this.pathKey(branch);
      const entry = indirect.find(key);
      // A branch with one target needs no entry.
      if (entry !== ABSENT) indirectTargets[entry] = next;
      else if (targets[slot] !== next) indirectTargets[indirect.insert(key)] = next;
    }
    targets[slot] = next;
  }
}
