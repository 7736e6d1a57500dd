/** Predictors of whether a conditional jump is taken. Schemes: Fog's microarchitecture manual, chapter 3. */
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';

/**
 * Asked only about branches that the BTB knows; `slot` is the branch's entry there. `history` is the outcomes of the
 * thread's conditional jumps, the latest lowest.
 */
export abstract class DirectionPredictor {
  /** The entry has just been given to a new branch. */
  abstract adopt(slot: i32, taken: bool): void;
  abstract predict(slot: i32, address: i64, history: i32): bool;
  abstract update(slot: i32, address: i64, history: i32, taken: bool): void;
}

/** Two-bit counters run from 0 to 3, and say yes from 2. */
const WEAK_NO: u8 = 1;
const WEAK_YES: u8 = 2;

function saysYes(counters: StaticArray<u8>, index: i32): bool {
  return counters[index] >= WEAK_YES;
}

function train(counters: StaticArray<u8>, index: i32, yes: bool): void {
  counters[index] = u8(max(0, min(3, i32(counters[index]) + 2 * i32(yes) - 1)));
}

/** Each branch has its own history, and a counter for each value of it. */
class LocalPredictor extends DirectionPredictor {
  private readonly patterns: i32;
  private readonly histories: StaticArray<u8>;
  private readonly counters: StaticArray<u8>;

  constructor(config: Settings) {
    super();
    const entries = config.int('btb.entries');
    this.patterns = 1 << config.int('historyBits');
    this.histories = new StaticArray<u8>(entries);
    this.counters = new StaticArray<u8>(entries * this.patterns);
  }

  adopt(slot: i32, taken: bool): void {
    this.histories[slot] = 0;
    this.counters.fill(taken ? WEAK_YES : WEAK_NO, slot * this.patterns, (slot + 1) * this.patterns);
  }

  predict(slot: i32, _address: i64, _history: i32): bool {
    return saysYes(this.counters, slot * this.patterns + this.histories[slot]);
  }

  update(slot: i32, _address: i64, _history: i32, taken: bool): void {
    const own = i32(this.histories[slot]);
    train(this.counters, slot * this.patterns + own, taken);
    this.histories[slot] = u8(((own << 1) | i32(taken)) & (this.patterns - 1));
  }
}

/**
 * The history of all conditional jumps, hashed with the address, picks a shared counter. In the agree scheme that counter
 * says whether the branch will follow its own bias, so two biased branches that share one do not fight over it.
 */
class GlobalPredictor extends DirectionPredictor {
  private readonly historyMask: i32;
  private readonly indexBits: i32;
  private readonly counters: StaticArray<u8>;
  /** Each branch's own counter; left at "taken" without the agree scheme. */
  private readonly biases: StaticArray<u8>;
  private readonly agree: bool;

  constructor(config: Settings) {
    super();
    const entries = config.int('tableEntries');
    this.agree = config.is('kind', 'agree');
    this.historyMask = (1 << config.int('historyBits')) - 1;
    this.indexBits = ctz(entries);
    this.counters = new StaticArray<u8>(entries).fill(WEAK_YES);
    this.biases = new StaticArray<u8>(config.int('btb.entries')).fill(WEAK_YES);
  }

  adopt(slot: i32, taken: bool): void {
    if (this.agree) this.biases[slot] = taken ? WEAK_YES : WEAK_NO;
  }

  predict(slot: i32, address: i64, history: i32): bool {
    return saysYes(this.counters, this.index(address, history)) === saysYes(this.biases, slot);
  }

  update(slot: i32, address: i64, history: i32, taken: bool): void {
    train(this.counters, this.index(address, history), taken === saysYes(this.biases, slot));
    if (this.agree) train(this.biases, slot, taken);
  }

  /** Intel's hash is unpublished; this one is an estimate. */
  private index(address: i64, history: i32): i32 {
    const mixed = ((history & this.historyMask) ^ (i32(address) * 0x85ebca6b)) * 0x9e3779b1;
    return (mixed >>> (32 - this.indexBits)) & (this.counters.length - 1);
  }
}

const LOOP_WAYS = 2;

/** Counts the runs of a branch that goes one way n times and then the other way once, and overrides once n has repeated. */
class LoopPredictor extends DirectionPredictor {
  private readonly branches: Tags;
  private readonly usual: StaticArray<bool>;
  private readonly run: StaticArray<i32>;
  private readonly lastRun: StaticArray<i32>;
  private readonly steady: StaticArray<bool>;
  private readonly maxPeriod: i32;

  constructor(
    config: Settings,
    private readonly fallback: DirectionPredictor,
  ) {
    super();
    const entries = config.int('loopEntries');
    this.branches = new Tags(entries, LOOP_WAYS, 4);
    this.usual = new StaticArray<bool>(entries);
    this.run = new StaticArray<i32>(entries);
    this.lastRun = new StaticArray<i32>(entries);
    this.steady = new StaticArray<bool>(entries);
    this.maxPeriod = config.int('loopMaxPeriod');
  }

  adopt(slot: i32, taken: bool): void {
    this.fallback.adopt(slot, taken);
  }

  predict(slot: i32, address: i64, history: i32): bool {
    const loop = this.branches.search(address);
    if (loop === ABSENT || !this.steady[loop]) return this.fallback.predict(slot, address, history);
    return (this.run[loop] !== this.lastRun[loop]) === this.usual[loop];
  }

  update(slot: i32, address: i64, history: i32, taken: bool): void {
    const { branches, fallback } = this;
    const loop = branches.find(address);
    if (loop !== ABSENT) this.count(loop, taken);
    else if (fallback.predict(slot, address, history) !== taken) this.restart(branches.insert(address), !taken);
    fallback.update(slot, address, history, taken);
  }

  private count(loop: i32, taken: bool): void {
    const run = this.run[loop];
    if (taken === this.usual[loop]) {
      this.run[loop] = min(run + 1, this.maxPeriod);
      if (run === this.lastRun[loop]) this.steady[loop] = false;
    } else if (run === 0) {
      // Twice running: this is its usual way after all.
      this.restart(loop, taken);
    } else {
      this.steady[loop] = run === this.lastRun[loop] && run < this.maxPeriod;
      this.lastRun[loop] = run;
      this.run[loop] = 0;
    }
  }

  private restart(loop: i32, usual: bool): void {
    this.usual[loop] = usual;
    this.run[loop] = 0;
    this.lastRun[loop] = 0;
    this.steady[loop] = false;
  }
}

function twoLevelPredictor(config: Settings): DirectionPredictor {
  if (config.is('kind', 'local')) return new LocalPredictor(config);
  return new GlobalPredictor(config);
}

export function directionPredictor(config: Settings): DirectionPredictor {
  if (config.has('loopEntries')) return new LoopPredictor(config, twoLevelPredictor(config));
  return twoLevelPredictor(config);
}
