/** The profile by instruction and by function. */
import { CAUSES } from '../stream/causes.ts';
import type { MachineShape, TimingContext, UopLabel } from '../stream/timing.ts';
import { rounded, sum } from './numbers.ts';
import type { Cost, InstructionPlace, Profile } from './result.ts';
import { addRecord, RECORD_LENGTH, Total, type UopTally } from './tally.ts';

export const MAX_PROFILE_INSTRUCTIONS = 500;
const MAX_PROFILE_FUNCTIONS = 100;
const NO_SYMBOL = '(no symbol)';

interface Group {
  /** Of its first uop. */
  readonly label: UopLabel;
  readonly totals: Float64Array;
}

/** In a fixed key order, so that a run and its stored trace give the same JSON. */
export function placeOf({ address, text, symbol, offset, file, line }: InstructionPlace): InstructionPlace {
  return { address, text, symbol, offset, file, line };
}

function costOf(totals: Float64Array, machine: MachineShape, slotsPerCycle: number): Cost {
  const slots = totals.subarray(Total.Slots);
  const causes = CAUSES.flatMap(({ key }, cause) =>
    slots[cause] ? [[key, rounded(slots[cause] / slotsPerCycle)]] : [],
  );
  return {
    cycles: rounded(sum(slots) / slotsPerCycle),
    causes: Object.fromEntries(causes),
    instructions: totals[Total.Instructions],
    uops: totals[Total.Uops],
    mispredicts: totals[Total.Mispredicts],
    l1Misses: totals[Total.L1Misses],
    l2Misses: totals[Total.L2Misses],
    tlbMisses: totals[Total.TlbMisses],
    replays: totals[Total.Replays],
    ports: machine.ports.map((_, port) => totals[Total.Port + port]),
  };
}

function gather<Key>(groups: Map<Key, Group>, key: Key, label: UopLabel, record: Float64Array): void {
  const group = groups.get(key) ?? { label, totals: new Float64Array(RECORD_LENGTH) };
  addRecord(group.totals, record);
  groups.set(key, group);
}

function costliest(groups: Iterable<Group>, limit: number): Group[] {
  return Array.from(groups, (group) => ({ ...group, slots: sum(group.totals.subarray(Total.Slots)) }))
    .filter((group) => group.slots > 0)
    .sort((a, b) => b.slots - a.slots || a.label.address - b.label.address)
    .slice(0, limit);
}

/** A stream's totals, with what gives their uop ids a meaning. */
export interface Tallied {
  readonly tally: UopTally;
  readonly context: TimingContext;
}

/** Of one or more streams of one program. Its cycles are shares of a stack that is the mean of `processors` streams. */
export function buildProfile(streams: readonly Tallied[], processors = 1): Profile {
  const { machine } = streams[0].context;
  const slotsPerCycle = machine.width * processors;
  const instructions = new Map<string, Group>();
  const functions = new Map<string, Group>();
  for (const { tally, context } of streams) {
    for (const [uop, record] of tally.records()) {
      const label = context.label(uop);
      // Not by id: an instruction gets a new one each time that its page is written.
      gather(instructions, `${label.address} ${label.text}`, label, record);
      gather(functions, label.symbol ?? NO_SYMBOL, label, record);
    }
  }
  return {
    functions: costliest(functions.values(), MAX_PROFILE_FUNCTIONS).map(({ label, totals }) => ({
      name: label.symbol ?? NO_SYMBOL,
      file: label.file,
      ...costOf(totals, machine, slotsPerCycle),
    })),
    instructions: costliest(instructions.values(), MAX_PROFILE_INSTRUCTIONS).map(({ label, totals }) => ({
      ...placeOf(label),
      ...costOf(totals, machine, slotsPerCycle),
    })),
  };
}
