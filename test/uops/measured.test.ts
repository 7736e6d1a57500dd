/** A selection of the InstLatx64 measurements (EVEREST and AIDA64 dumps by Lavalys and FinalWire), in cycles. */
import { describe, expect, it } from 'vitest';
import { cyclesPerCopy } from '../../bench/validate/instructions-loop.ts';
import { loopFor } from '../../bench/validate/instructions-rows.ts';
import { isClose } from '../../bench/validate/point.ts';
import { loadConfig } from '../../src/host/configs.ts';

const MACHINES = ['tualatin', 'dothan', 'northwood', 'prescott'];

/** A part that lacks the instruction has no figure. */
// biome-ignore format: a table
const FIGURES = [
  ['3x 0x66 NOP', 'throughput', [4, 5, 0.34, 0.35]],
  ['MOV r8, [m8]', 'latency', [8, 4, 3, 5]],
  ['MOV r32, [m32]', 'latency', [3, 3, 2, 4]],
  ['PAUSE', 'throughput', [null, 6.33, 40, 52]],
  ['CMOVNZ r32, r32', 'latency', [2, 2, 6.1, 9.5]],
  ['ADD r32, 0x08000', 'throughput', [0.5, 0.5, 0.68, 0.39]],
  ['ADD r32, r32', 'latency', [1, 1, 0.5, 1]],
  ['ADD r32, r32', 'throughput', [0.5, 0.5, 0.34, 0.35]],
  ['ADD r32, [m32]', 'latency', [4, 4, 3, 5]],
  ['LOCK ADD [m32], r32', 'latency', [21, 21, 123.9, 88]],
  ['SUB r32, r32', 'latency', [1, 1, 0.3, 0.3]],
  ['ADC r32, r32', 'latency', [2, 2, 7, 10]],
  ['CMP r1_32, r2_32', 'throughput', [1, 1, 0.35, 0.39]],
  ['INC r32', 'throughput', [0.5, 0.5, 0.68, 1]],
  ['LEA r32, [r+r*8+disp8]', 'latency', [1, 1, 5, 3]],
  ['SHL r32, imm8', 'latency', [1, 1, 4, 1]],
  ['SHL r32, cl', 'throughput', [1, 1, 6, 2]],
  ['IMUL r32, r32', 'latency', [4, 4, 15, 10]],
  ['MUL r32 (edx)', 'latency', [5, 5, 18, 11]],
  ['DIV r32 64/32b (full)', 'latency', [39, 39, 59, 76]],
  ['DIV r32 1/1 eax/edx upd', 'throughput', [40, 16, 26, 34]],
  ['PUSH r32', 'throughput', [1, 1.08, 1.92, 1.83]],
  ['RDTSC', 'throughput', [31, 42, 80, 100]],
  ['CPUID (EAX = 0)', 'latency', [124, 124.3, 260, 340]],
  ['FADD st, st(i), FXCH st(i)', 'throughput', [1, 1, 1.17, 0.92]],
  ['FMUL st(i), st', 'throughput', [2, 2, 2, 2]],
  ['FDIV64 st(i), st', 'latency', [32, 32, 38, 40]],
  ['FSIN80 (1.0) + FADD', 'latency', [102, 106, 208, 181]],
  ['MOVQ mm, [m64]+MOVQ [m64], mm', 'latency', [5, 5, 20.9, 20]],
  ['PXOR mm, mm', 'latency', [1, 1, 1, 1]],
  ['PMULLW mm, mm', 'latency', [3, 3, 6, 7]],
  ['ADDPS xmm, xmm', 'throughput', [2, 2, 2, 2]],
  ['DIVSS (x/1.0f)', 'latency', [9, 9, 23, 32]],
  ['DIVPS xmm, xmm', 'latency', [34, 34, 39, 41]],
  ['CVTPS2PI + CVTPI2PS', 'latency', [6, 6, 18, 20]],
  ['MULPD xmm, xmm', 'throughput', [null, 4, 2, 2]],
  ['PXOR xmm, xmm', 'throughput', [null, 1, 2, 2]],
];

const FIGURES_64 = [
  ['SHR r64, imm8', 'latency', 7],
  ['MUL r64 (rdx)', 'latency', 21],
  ['DIV r64 64/64b rax upd', 'latency', 52.1],
  ['IMUL r64, r64', 'throughput', 2],
];

async function expectClose(config, mode, name, kind, measured) {
  const simulated = await cyclesPerCopy(loopFor(name, '', kind, mode), mode, config);
  expect(isClose({ measured, simulated }), `simulated ${simulated}`).toBe(true);
}

describe.each(MACHINES)('%s is within 10% or a quarter of a cycle', (machine) => {
  const config = loadConfig(machine);
  const own = FIGURES.map(([name, kind, figures]) => [name, kind, figures[MACHINES.indexOf(machine)]]);
  it.each(own.filter(([, , figure]) => figure !== null))('%s, %s %d', (...row) => expectClose(config, 32, ...row));
});

describe('prescott in 64-bit mode', () => {
  const config = loadConfig('prescott');
  it.each(FIGURES_64)('%s, %s %d', (...row) => expectClose(config, 64, ...row));
});
