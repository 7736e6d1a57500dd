/** Random bytes as code give guest faults and well-formed batches, never an exception of ours or a hang. */

import { expect, it } from 'vitest';
import { Event, MAX_ACCESSES } from '../../src/stream/instructions.ts';
import { Random } from '../oracle/random.ts';
import { SCALE, SEED } from '../support/fuzz.ts';
import { AREA_SIZE, CODE, DATA, Machine, STACK } from './harness.ts';

const PROGRAMS = 3000;
const PREFIXES = [0x0f, 0x0f, 0x0f, 0x66, 0x67, 0xf2, 0xf3, 0x48, 0x64];

function problemWith({ instruction, events, next, accesses }, following) {
  const moves = events & (Event.Taken | Event.Redirect | Event.Unfinished);
  if (!moves && next !== instruction.address + instruction.length) return 'does not fall through';
  if (following !== undefined && following.instruction.address !== next) return 'is not followed by its next';
  if (accesses.length > (events & Event.Fault ? 0 : MAX_ACCESSES)) return 'has too many accesses';
  if (accesses.some(({ address, size }) => !(Number.isInteger(address) && address >= 0 && size > 0)))
    return 'has a bad access';
  return undefined;
}

it.each([32, 64])('survives random %i-bit code', (bitness) => {
  const random = new Random(SEED + bitness);
  const problems = [];
  const retired = new Set();
  for (let round = 0; round < SCALE; round++) {
    const machine = new Machine({ bitness });
    const start = machine.cpu.save();
    for (let program = 0; program < PROGRAMS; program++) {
      machine.cpu.restore(start);
      for (let register = 0; register < bitness / 4; register++) {
        const pointer = random.pick([CODE, DATA, DATA, STACK]) + random.below(AREA_SIZE);
        machine.set(register, random.chance(0.8) ? pointer : random.edgeBits(bitness));
      }
      const code = Array.from({ length: 48 }, () => (random.chance(0.15) ? random.pick(PREFIXES) : random.below(256)));
      const { entries } = machine.run(code, { limit: 40 });
      for (const [index, entry] of entries.entries()) {
        const problem = problemWith(entry, entries[index + 1]);
        if (problem !== undefined) problems.push(`${entry.instruction.text} ${problem}`);
        if (!(entry.events & Event.Fault)) retired.add(entry.instruction.mnemonic);
      }
    }
  }
  expect(problems).toEqual([]);
  expect(retired.size).toBeGreaterThan(120);
});
