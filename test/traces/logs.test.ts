import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Cause } from '../../src/stream/causes.ts';
import { Mark, NEVER, wastedCause } from '../../src/stream/timing.ts';
import { UserError } from '../../src/support/errors.ts';
import { KanataWriter } from '../../traces/export/kanata.ts';
import { O3PipeViewWriter } from '../../traces/export/o3pipeview.ts';
import { PerfettoWriter } from '../../traces/export/perfetto.ts';
import { batchesOf } from '../analysis/synthetic.ts';
import { cases } from '../support/fuzz.ts';
import { read, written } from './support.ts';

const stages = (fetched, queued, allocated, ready, issued, completed, retired) => ({
  ...{ fetched, queued, allocated, ready, issued, completed, retired },
  dispatched: issued,
});
const batches = batchesOf(
  ['mov eax,\tgs:[0x14]', 'mov [ebx], eax', 'nop'],
  [
    { uop: 0, ...stages(0, 2, 4, 6, 8, 9, 12) },
    {
      uop: 1,
      ...stages(2, 4, 6, 9, 10, 12, 14),
      released: 20,
      producers: [1],
      marks: Mark.Store | Mark.EndsInstruction,
    },
    { uop: 2, fetched: 4, retired: 4, marks: Mark.Squashed },
  ],
  { size: 2 },
);
const exported = (Writer) =>
  written((write) => new Writer(write, () => ({ core: 0, program: 'p' })), batches).toString();
const cyclesOf = ({ batches: [{ columns }] }, name) =>
  Array.from(columns[name], (tick) => (tick === NEVER ? NEVER : tick / 2));

describe('a Kanata export', () => {
  const text = exported(KanataWriter);
  let clock = 0;
  const events = text.split('\n').flatMap((line) => {
    const [command, id, ...fields] = line.split('\t');
    if (command === 'C') clock += Number(id);
    return /^[ISRW]$/.test(command)
      ? [{ id: Number(id), what: `${clock} ${command === 'S' ? fields[1] : command}` }]
      : [];
  });
  const story = (row) =>
    events
      .filter(({ id }) => id === row)
      .map(({ what }) => what)
      .join(', ');

  it('gives half a cycle of execution a whole one, so that it shows', () => {
    expect(story(0)).toBe('0 I, 0 F, 1 Q, 2 Op, 3 Pt, 4 X, 5 Cm, 6 R');
  });

  it('shows a dependence, and a store that drains after it retires', () => {
    expect(story(1)).toBe('1 I, 1 W, 1 F, 2 Q, 3 Op, 4 Pt, 5 X, 6 Cm, 7 St, 10 R');
  });

  it('shows a uop that is squashed in the cycle of its fetch', () => {
    expect(story(2)).toBe('2 I, 2 F, 3 R');
    expect(text).toContain('R\t2\t2\t1\n');
  });

  it("names no producer that has ended, on which Konata's parser throws", () => {
    const rows = [0, 20].map((at) => ({ uop: 0, fetched: at, dispatched: at + 2, retired: at + 4, producers: [1] }));
    expect(written((write) => new KanataWriter(write), batchesOf(['inc eax'], rows)).toString()).not.toContain('W\t');
  });

  it('keeps tabs out of captions', () => expect(text).toContain('L\t0\t0\t00001000: mov eax, gs:[0x14] (op)\n'));

  it('reads back', async () => {
    const log = await read(text);
    expect(cyclesOf(log, 'dispatched')).toEqual([4, 5, NEVER]);
    expect(cyclesOf(log, 'retired')).toEqual([6, 7, 3]);
    expect(log.batches[0].columns.producers[4]).toBe(1);
    expect(log.batches[0].labels[1]).toMatchObject({ address: 0x1001, text: 'mov [ebx], eax (op)' });
  });
});

describe('an O3PipeView export', () => {
  const lines = exported(O3PipeViewWriter).replaceAll('O3PipeView:', '').split('\n');

  it('has seven lines a uop, with no real event at tick 0', () => {
    expect(lines.slice(7, 14)).toEqual([
      'fetch:2000:0x00001001:0:2:mov [ebx], eax (op)',
      ...['decode:3000', 'rename:4000', 'dispatch:4000', 'issue:6000', 'complete:7000', 'retire:8000:store:11000'],
    ]);
    expect(lines[20]).toBe('retire:0:store:0');
  });

  it('keeps colons out of the disassembly', () =>
    expect(lines[0]).toBe('fetch:1000:0x00001000:0:1:mov eax, gs [0x14] (op)'));
});

it('a Perfetto export nests stages in uops, and puts uops that overlap on different tracks', () => {
  const slices = JSON.parse(exported(PerfettoWriter)).traceEvents.filter(({ ph }) => ph === 'X');
  const uops = slices.filter(({ args }) => args);
  expect(uops.map(({ ts, dur }) => [ts, dur])).toEqual([
    [0, 6],
    [1, 9],
    [2, 0.5],
  ]);
  expect(new Set(uops.map(({ tid }) => tid)).size).toBe(3);
  const inside = slices.filter(({ args, tid }) => !args && tid === uops[0].tid);
  expect(inside.map(({ ts, dur }) => [ts, dur])).toEqual([
    [0, 1],
    [1, 1],
    [2, 1],
    [3, 1],
    [4, 0.5],
    [4.5, 1.5],
  ]);
});

it('a Perfetto export gives each logical processor a process, with tracks of its own', () => {
  const both = [0, 1].flatMap((processor) => batches.map((batch) => ({ ...batch, processor })));
  const writer = (write) => new PerfettoWriter(write, (processor) => ({ core: 0, program: 'ab'[processor] }));
  const { traceEvents } = JSON.parse(written(writer, both).toString());
  const processes = traceEvents.filter(({ name }) => name === 'process_name');
  expect(processes.map(({ args }) => args.name.split(' (')[0])).toEqual(['a on toy', 'b on processor 1 of toy']);
  const uops = traceEvents.filter(({ ph, args }) => ph === 'X' && args);
  expect(processes.map(({ pid }) => uops.filter((uop) => uop.pid === pid).length)).toEqual([3, 3]);
  expect(new Set(uops.map(({ tid }) => tid)).size).toBe(6);
});

/** In the style of gem5 at 2 GHz: out of order, among other lines, with one instruction of two uops. */
const GEM5 = `info: Entering event queue
O3PipeView:fetch:10500:0x00400004:0:3:  JZ_I : wrip t1, t2
O3PipeView:decode:11000
O3PipeView:rename:0
O3PipeView:retire:0:store:0
O3PipeView:fetch:10000:0x00400000:0:1:  ADD_M_R : ld t1, DS:[rbx]
O3PipeView:decode:10500
O3PipeView:rename:11000
O3PipeView:dispatch:11500
O3PipeView:issue:13000
O3PipeView:complete:12500
O3PipeView:retire:14000
  14000: system.cpu: something else
O3PipeView:fetch:10000:0x00400000:1:2:  ADD_M_R : st t1, DS:[rbx]
O3PipeView:retire:14000:store:16000
`;

/** In the style of Onikiri: a stall lane, a late label, an unknown command and id, and a row with no end. */
const ONIKIRI = `Kanata 0004
C= 216
I 0 4 0
S 0 0 F
I 1 5 0
C 2
S 0 0 Rn
S 0 1 X
C 1
S 0 0 X
Z 0
S 9 0 F
C 3
R 0 0 0
`
  .replaceAll(' ', '\t')
  .concat('L\t0\t0\t12000d918 iBC(r17)');

describe("another simulator's log", () => {
  it('is sorted and given its clock, when it comes from gem5', async () => {
    const log = await read(GEM5);
    const [{ columns, labels, machine, cycles }] = log.batches;
    expect([...columns.marks]).toEqual([0, Mark.EndsInstruction, Mark.Squashed]);
    expect(labels[0]).toMatchObject({ address: 0x400000, text: 'ADD_M_R : ld t1, DS:[rbx]' });
    expect(cyclesOf(log, 'completed')).toEqual([6, NEVER, NEVER]);
    expect(cyclesOf(log, 'released')).toEqual([8, 12, 2]);
    expect([machine.width, machine.structures[0].capacity, cycles]).toEqual([2, 3, 13]);
    expect(log.ending.notes.join()).toContain('500 ticks');
  });

  it('is read leniently, when it is a Kanata log', async () => {
    const log = await read(ONIKIRI);
    expect(['allocated', 'dispatched', 'retired'].map((name) => cyclesOf(log, name))).toEqual([
      [2, NEVER],
      [3, NEVER],
      [6, 6],
    ]);
    expect([...log.batches[0].columns.marks]).toEqual([Mark.EndsInstruction, Mark.Squashed]);
    expect(log.batches[0].labels[0]).toMatchObject({ address: 0x12000d918, text: 'iBC(r17)' });
  });

  it.each([
    ['CR LF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['a byte-order mark', (text) => `\ufeff${text}`],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('reads the same with %s', async (_, resave) => {
    for (const text of [GEM5, ONIKIRI]) {
      const { placementOf, ...plain } = await read(text);
      expect(await read(resave(text), 7)).toMatchObject(plain);
    }
  });

  it('charges the gap after a squash to pipeline flushes', async () => {
    const log = 'Kanata 0004\nI 0 0 0\nC 1\nR 0 0 1\nC 4\nI 1 1 0\nC 1\nR 1 0 0\n'.replaceAll(' ', '\t');
    const [{ columns }] = (await read(log)).batches;
    expect([columns.wastedSlots[1], wastedCause(columns.marks[1])]).toEqual([5, Cause.Flush]);
  });

  it('says when it mixes threads', async () => {
    const notes = async (text) => (await read(text)).ending.notes.join();
    expect(await notes(ONIKIRI)).not.toContain('several threads');
    expect(await notes(ONIKIRI.replace('I\t1\t5\t0', 'I\t1\t5\t1'))).toContain('several threads');
  });

  it('names the line that is wrong', async () => {
    await expect(read(GEM5.replace('13000', 'soon'))).rejects.toThrow(
      'the-file, line 10: the tick should be a whole number, not "soon".',
    );
  });

  it('gives only clean errors when it is mangled', async () => {
    const junk = fc.constantFrom('', ':', '\t', '\n', '-', '9', '99999999999999', 'R\t0\t', 'I\t0\n');
    const property = fc.asyncProperty(
      fc.constantFrom(GEM5, ONIKIRI),
      fc.nat(500),
      fc.nat(9),
      junk,
      async (text, at, cut, insert) => {
        const start = at % text.length;
        await read(text.slice(0, start) + insert + text.slice(start + cut)).catch((error) =>
          expect(error).toBeInstanceOf(UserError),
        );
      },
    );
    await fc.assert(property, cases(100));
  });
});
