// Expected figures: Agner Fog's microarchitecture manual, by section, his instruction tables, and the InstLatx64 measurements.
import { describe, expect, it } from 'vitest';
import { assemble } from '../../src/assembler/assemble.ts';
import { simulate } from '../../src/run/simulate.ts';
import { Mark } from '../../src/stream/timing.ts';
import { cycles, machine, rowsOf, steady, times } from './harness.ts';

/** Cycles for each of many copies. */
async function each(lines, words, options) {
  return (await cycles(times(24, lines), words, options)) / 24;
}

describe('execution', () => {
  it.each([
    ['add eax, ebx', 'p6', 1],
    ['add eax, ebx', 'netburst', 0.5],
    ['add eax, ebx', 'prescott', 1],
    ['shl eax, 3', 'netburst', 4],
    ['shl eax, 3', 'prescott', 1],
    ['imul eax, ebx', 'p6', 4],
    ['imul eax, [buffer]', 'p6', 4],
    ['imul eax, [esi]', 'p6', 4],
  ])('a chain of %s on %s takes %d cycles a link', async (line, name, expected) => {
    expect(await each(line, name)).toBeCloseTo(expected, 1);
  });

  it("adds a delay between NetBurst's units (5.6)", async () => {
    const apart = (await each('addps xmm0, xmm1', 'netburst')) + (await each('xorps xmm0, xmm1', 'netburst'));
    expect((await each('addps xmm0, xmm1\nxorps xmm0, xmm1', 'netburst')) - apart).toBeCloseTo(2, 1);
  });

  it("has the fast ALU's flags half a cycle after its result (5.4)", async () => {
    const wait = async (words) => {
      const { columns, count } = await rowsOf('add eax, ebx\njo next\nnext: nop', words);
      const branch = columns.marks.subarray(0, count).findIndex((marks) => marks & Mark.Branch);
      return columns.ready[branch] - columns.completed[branch - 1];
    };
    expect([await wait('netburst'), await wait('netburst backend.lateFlags=false')]).toEqual([1, 0]);
  });

  it('shares the multiplier between IMUL and FMUL on P6: one of each in 3 cycles', async () => {
    expect(await each('imul eax, ebx, 3\nfmul st0, st7\nfxch st1', 'p6', { setup: times(8, 'fld1') })).toBeCloseTo(
      3,
      0,
    );
  });

  it('runs FXCH on no port (6.5)', async () => {
    expect(await each('fadd st0, st7\nfxch st1\nfxch st2', 'p6', { setup: times(8, 'fldz') })).toBeLessThan(1.2);
  });

  it('splits a 128-bit operation in two on P6', async () => {
    expect((await steady('addps xmm0, xmm1', 'p6')).uops).toBeCloseTo(3, 1);
  });

  it('blames the divider, a port or a chain, whichever is the limit', async () => {
    const top = async (body) => {
      const { causes } = await steady(times(8, body), 'p6', { setup: 'mov ebx, 7' });
      return Object.keys(causes)
        .filter((key) => key !== 'retiring')
        .sort((a, b) => causes[b] - causes[a])[0];
    };
    expect(await top('mov eax, esi\nmov edx, 0\ndiv ebx')).toBe('divider');
    expect(await top('shl eax, 3\nshl ebx, 3\nshl edx, 3')).toBe('port');
    expect(await top('imul eax, eax')).toBe('dependency');
  });

  it('blames a chain of multiplies, and not the port where each now and then meets the loop counter', async () => {
    const { causes } = await steady('imul eax, eax\ndec ecx', 'prescott');
    expect(causes.dependency).toBeGreaterThan(8);
    expect(causes.port).toBeLessThan(1);
  });

  it('hides a long operation only as far as the reorder buffer reaches', async () => {
    const body = `mov eax, esi\n${times(6, 'imul eax, eax')}\n${times(40, 'nop')}`;
    expect(await cycles(body, 'p6 backend.robSize=8')).toBeGreaterThan(1.3 * (await cycles(body, 'p6')));
  });
});

describe('renaming', () => {
  it('breaks a chain at XOR on NetBurst but not on P6 (5.11, 6.8)', async () => {
    expect(await each('imul eax, eax\nxor eax, eax', 'p6')).toBeCloseTo(5, 1);
    expect(await each('shl eax, 3\nxor eax, eax', 'netburst')).toBeLessThan(1.5);
  });

  it("does not make ESP wait for POP's load", async () => {
    expect(await cycles(`${times(5, 'pop eax')}\nsub esp, 20`, 'p6')).toBeLessThan(7);
  });

  it('stalls for a third retired register in one group on P6 (InstLat: 1 cycle for CMP r1, r2)', async () => {
    const body = 'cmp eax, ebx\ncmp ecx, edx\ncmp esi, edi';
    expect(await each(body, 'p6')).toBeCloseTo(3, 0.7);
    expect(await each(body, 'p6 backend.registerReadPorts=0')).toBeCloseTo(1.5, 0.7);
  });

  it.each([
    ['p6', 8],
    ['banias', 8],
    ['dothan', 4],
    ['netburst', 3],
  ])('on %s, a byte load whose register is then read whole takes %i cycles (InstLat)', async (name, expected) => {
    expect(await each('mov al, [eax]', name, { setup: 'mov eax, esi' })).toBeCloseTo(expected, 0.7);
  });

  it('has no partial register stall after XOR has cleared the register, or between its bytes (6.8)', async () => {
    expect((await steady('xor eax, eax\nmov al, 3\nmov ebx, eax', 'p6')).causes.partialRegister).toBe(0);
    expect((await steady('mov al, 3\nmov bl, ah', 'p6')).causes.partialRegister).toBe(0);
    expect((await steady('xor eax, eax\nmov ah, 3\nmov ebx, eax', 'p6')).causes.partialRegister).toBeGreaterThan(3);
  });

  it('makes the bytes of a register wait for each other on NetBurst (5.8)', async () => {
    expect(await each('shl eax, 3\nmov al, 1', 'netburst')).toBeGreaterThan(4);
  });

  it.each([
    ['cmp eax, ebx\ninc ecx\njc closing', true],
    ['cmp eax, ebx\ninc ecx\njz closing', false],
    ['shr eax, 2\njz closing', true],
    ['shr eax, 1\njz closing', false],
  ])('on P6, %j has a partial flag stall: %s (6.8)', async (body, stalls) => {
    expect((await steady(body, 'p6')).causes.partialFlags > 2).toBe(stalls);
  });
});

describe('retirement and recovery', () => {
  it('retires a taken jump only in the first slot (6.7)', async () => {
    const body = 'mov eax, [esi]\nmov ebx, esi\nmov [esi + 8], esi\nmov edx, [esi]\nmov edx, esi';
    const lifted = 'hybrid frontend.traceCache.cyclesPerLine=1 backend.width=6';
    expect(await cycles(body, lifted)).toBeCloseTo(3, 1);
    expect(await cycles(body, `${lifted} backend.takenBranchRetiresFirst=false`)).toBeCloseTo(7 / 3, 1);
  });

  it('flushes for a system call and for a write to code', async () => {
    expect((await steady('mov eax, 20\nint 0x80', 'netburst')).causes.flush).toBeGreaterThan(20);
    const source =
      'section .code write exec\n_start: mov ecx, 9\nagain: mov [patch + 1], cl\npatch: mov al, 0\nloop again';
    const { columns } = await rowsOf(source, 'netburst');
    expect(columns.marks.filter((marks) => marks & Mark.Flushes).length).toBeGreaterThanOrEqual(8);
  });

  it('runs a serialising instruction alone', async () => {
    expect((await steady('xor eax, eax\ncpuid', 'p6')).causes.serializing).toBeGreaterThan(15);
  });

  it('lets RDTSC see the cycles of the code between two of them', async () => {
    const between = async (multiplies) => {
      const body = `rdtsc\nmov ebx, eax\ntimes ${multiplies} imul edi, edi\nrdtsc\nsub eax, ebx`;
      const image = assemble(`mov ecx, 5\nagain: ${body}\ndec ecx\njnz again`, { name: 'test.asm' });
      return Number((await simulate({ image, config: machine('p6') })).state().registers.eax);
    };
    expect((await between(150)) - (await between(50))).toBeCloseTo(400, -1);
  });
});
