import { describe, expect, it } from 'vitest';
import { Cause } from '../../src/stream/causes.ts';
import { Mark } from '../../src/stream/timing.ts';
import { PanePainter } from '../../viz/charts/pane.ts';
import { tiersOf } from '../../viz/model/blocks.ts';
import { contentsAt } from '../../viz/model/contents.ts';
import { Navigator } from '../../viz/model/navigator.ts';
import { instancesOf, search } from '../../viz/model/search.ts';
import { columnsOf, instructionsAt, matchingSpan, seriesFor } from '../../viz/model/series.ts';
import { segmentsOf } from '../../viz/model/stages.ts';
import { storyOf } from '../../viz/model/story.ts';
import { verdictOf } from '../../viz/model/verdict.ts';
import { branchy, collect, compared, MULTIPLY_AND_DIVIDE, opened, writtenStream } from './support.ts';

const report = await compared(branchy(1200));
const model = opened(report);

/** The marks that the pipeline diagram of a run makes. */
function painted(navigator, run) {
  const marks = [];
  const surface = {
    opacity: 1,
    rect: (x, y, width, height, colour) => marks.push({ x, y, width, height, colour }),
    path: (data, colour) => marks.push({ data, colour }),
    text: (text) => marks.push({ text }),
  };
  new PanePainter(surface, navigator, run, navigator.viewport(run), 600).paint(false);
  return marks;
}

/** A run of the given rows, on P6 or, with `config: undefined`, as another simulator's log. */
function written(rows, changes = {}) {
  const [{ result, stream }] = report.runs;
  const timeline = collect(writtenStream(stream, rows));
  const [run] = opened({ title: '', runs: [{ result: { ...result, ...changes }, timelines: [timeline] }] }).runs;
  return { run, stretch: run.stretches[0], row: 0 };
}

function navigatorAt(place, runs = [place.run]) {
  const navigator = new Navigator(runs);
  navigator.goTo(place, true);
  return navigator;
}

describe('stages', () => {
  it('cover the life of every uop with no gap or overlap', () => {
    for (const run of model.runs) {
      const [stretch] = run.stretches;
      const broken = [];
      for (let row = 0; row < stretch.count; row++) {
        const segments = segmentsOf({ run, stretch, row });
        const edges = [stretch.begin(row), ...segments.map(({ to }) => to)];
        const joined = segments.every(({ from, to }, index) => from === edges[index] && to >= from);
        if (!joined || edges.at(-1) !== stretch.end(row)) broken.push(row);
      }
      expect(broken).toEqual([]);
    }
  });

  it('tell waiting for an operand from waiting for a unit', async () => {
    const [run] = opened(await compared(MULTIPLY_AND_DIVIDE)).runs;
    const longestWait = (place) =>
      storyOf(place)
        .filter(({ stage }) => stage === 'operand' || stage === 'unit')
        .sort((a, b) => b.ticks - a.ticks)[0];
    const [multiply, divide] = [search(run, 'imul')[92], search(run, 'divss')[30]];
    expect(longestWait(multiply)).toMatchObject({ stage: 'operand', blocker: multiply.row - 1 });
    expect(longestWait(multiply).text).toContain('operand from imul eax, eax');
    expect(longestWait(divide).stage).toBe('unit');
    expect(longestWait(divide).text).toContain('divider');
  });

  it('show a uop that was fetched and squashed in one cycle', () => {
    const place = written([{ fetched: 10, retired: 10, marks: Mark.Squashed }]);
    const marks = painted(navigatorAt(place), place.run);
    expect(marks.find(({ colour }) => colour === 'frontEnd').width).toBeGreaterThanOrEqual(2);
    expect(marks.some(({ data, colour }) => data && colour === 'alert')).toBe(true);
  });

  it('show a store that completes after it retires', () => {
    const times = { fetched: 0, queued: 12, allocated: 12, ready: 12, issued: 18, dispatched: 18, completed: 20 };
    const place = written([{ ...times, retired: 24, released: 60, marks: Mark.Store | Mark.EndsInstruction }]);
    expect(segmentsOf(place).at(-1)).toEqual({ stage: 'commit', from: 24, to: 60 });
    const navigator = navigatorAt(place);
    const bar = painted(navigator, place.run).find(({ colour }) => colour === 'memory');
    expect(bar.width).toBeCloseTo(18 * navigator.cycleWidth);
  });

  it('do not guess what a uop in a foreign log waited for', () => {
    const row = { fetched: 0, allocated: 4, dispatched: 20, completed: 22, retired: 22, marks: Mark.EndsInstruction };
    const stages = segmentsOf(written([row], { config: undefined })).map(({ stage }) => stage);
    expect(stages).toEqual(['fetch', 'schedule', 'execute']);
  });
});

describe('search', () => {
  it('finds text whatever its spacing and case, symbols, marks and numbers', () => {
    const [run] = model.runs;
    expect(search(run, 'ADD  eax,0x3039').filter(({ stretch, row }) => !stretch.has(row, Mark.Squashed))).toHaveLength(
      1200,
    );
    expect(search(run, 'guess')[0].stretch.label(search(run, 'guess')[0].row).text).toMatch(/^je/);
    expect(search(run, 'squashed')).toHaveLength(run.result.squashedUops);
    const [third] = search(run, '#2');
    expect(third.stretch.label(third.row).text).toMatch(/^imul/);
    const [atCycle] = search(run, '@3,000');
    expect(atCycle.stretch.columns.retired[atCycle.row]).toBeGreaterThanOrEqual(6000);
    expect(atCycle.stretch.columns.retired[atCycle.row - 1]).toBeLessThan(6000);
    for (const query of ['#99999999', 'no such thing', ' ', '(']) expect(search(run, query)).toEqual([]);
  });

  it('takes a cause to the instruction that suffers from it, past the cold start', () => {
    const { places, typical } = instancesOf(model.runs[1], { cause: Cause.Mispredict }, model.runs);
    const { stretch, row } = places[typical];
    expect(stretch.label(row).symbol).toBe('guess');
    expect(stretch.has(row, Mark.Mispredicted)).toBe(true);
    expect(stretch.instructionAt(row)).toBeGreaterThan(500);
  });
});

describe('the navigator', () => {
  const mispredict = () => search(model.runs[1], 'mispredicted')[100];
  const lineOn = (navigator, run) => navigator.placeAt(run, navigator.lineY + 0.01);

  it('keeps both machines on the same retired instruction', () => {
    const navigator = navigatorAt(mispredict(), model.runs);
    for (const rows of [0, 57, -200, 1e9, -1e9]) {
      navigator.scroll(model.runs[0], rows);
      const [first, second] = model.runs.map((run) => lineOn(navigator, run));
      const retiredBefore = ({ stretch, row }) => Math.floor(stretch.instructionAt(row));
      expect(retiredBefore(second)).toBe(retiredBefore(first));
    }
    const twin = navigator.selectionOn(model.runs[0]);
    expect(twin.stretch.label(twin.row).address).toBe(mispredict().stretch.label(mispredict().row).address);
  });

  it('selects the same code on a machine whose instruction numbers have drifted', () => {
    const [first, second] = report.runs;
    const windows = first.timeline.windows.map((window) => ({
      ...window,
      start: { ...window.start, instruction: window.start.instruction + 2 },
    }));
    const { runs } = opened({ title: '', runs: [{ ...first, timelines: [{ ...first.timeline, windows }] }, second] });
    const { stretch, row } = navigatorAt(search(runs[1], 'mispredicted')[100], runs).selectionOn(runs[0]);
    expect(stretch.label(row).symbol).toBe('guess');
    expect(stretch.label(row).text).toMatch(/^je/);
  });

  it('moves the picture with a drag, and holds the point under a zoom', () => {
    const { run } = mispredict();
    const navigator = navigatorAt(mispredict(), model.runs);
    const under = (x, y) => {
      const { top, left } = navigator.viewport(run);
      return [top + y / navigator.rowHeight, left + x / navigator.tickWidth].map((value) => value.toFixed(3));
    };
    const start = under(100, 80);
    navigator.drag(run, 35, 70);
    expect(under(135, 150)).toEqual(start);
    navigator.zoom(run, { time: 0.3, rows: 0.3 }, 135, 150);
    expect(under(135, 150)).toEqual(start);
  });

  it('steps over squashed uops when they are hidden', () => {
    const { run, stretch, row } = mispredict();
    const navigator = navigatorAt(mispredict(), model.runs);
    expect(stretch.has(row + 1, Mark.Squashed)).toBe(true);
    navigator.hideSquashed(true);
    navigator.moveSelection(run, 1);
    expect(navigator.selection.row).toBe(stretch.rowAt(Math.floor(stretch.instructionAt(row)) + 1));
  });

  it('draws no more for a whole stretch than the pane has lines of pixels', () => {
    const navigator = navigatorAt(mispredict(), model.runs);
    navigator.fitStretch();
    expect(mispredict().stretch.count).toBeGreaterThan(20_000);
    for (const run of model.runs) {
      const { lines, top, left } = navigator.viewport(run);
      expect(top).toBeLessThanOrEqual(0);
      expect(top + navigator.size.height / navigator.rowHeight).toBeGreaterThan(lines.last);
      expect(left).toBeLessThan(lines.begin(0));
    }
    const marks = painted(navigator, navigator.lead);
    expect(marks.length).toBeGreaterThan(navigator.size.height);
    expect(marks.length).toBeLessThan(10 * navigator.size.height);
  });
});

describe('the machine diagram', () => {
  it('holds what the buckets counted for that cycle', () => {
    for (const run of model.runs) {
      const series = seriesFor(run, [2000, 2030], 100);
      expect(series.cyclesPerBucket).toBe(1);
      for (const column of columnsOf(series, [2000, 2030], 100)) {
        const halves = [0, 1].map((half) => contentsAt(run, run.stretches[0], 2 * column.from + half).structures);
        expect(halves[0].map((rows, index) => rows.length + halves[1][index].length)).toEqual(
          series.held.map(column.total),
        );
      }
    }
  });

  it('has a block for every structure and port, and a trace cache only where there is one', () => {
    const titles = model.runs.map((run) => {
      const tiers = tiersOf(run, run.stretches[0], contentsAt(run, run.stretches[0], 4000));
      const names = tiers.flatMap(({ blocks }) => blocks.map(({ title }) => title.toLowerCase().split(' ×')[0]));
      const parts = [...run.machine.structures.map(({ label }) => label), ...run.machine.ports.map(({ name }) => name)];
      expect(names).toEqual(expect.arrayContaining(parts));
      return names;
    });
    expect(titles.map((names) => names.includes('trace cache'))).toEqual([false, true]);
  });
});

describe('the brush', () => {
  it('covers the same instructions on the other machine', () => {
    const [first, second] = model.runs;
    const span = matchingSpan(second, first, [2000, 6000]);
    const retired = ({ columns }, cycle) =>
      columns.marks.filter((marks, row) => marks & Mark.EndsInstruction && columns.retired[row] < 2 * cycle).length;
    for (const [end, cycle] of [2000, 6000].entries()) {
      const expected = retired(report.runs[0].stream, cycle);
      expect(Math.abs(instructionsAt(first, cycle) - expected)).toBeLessThan(12);
      expect(Math.abs(retired(report.runs[1].stream, span[end]) - expected)).toBeLessThan(30);
    }
  });
});

describe('the verdict', () => {
  const verdict = (...figures) => {
    const machines = figures.map(([cycles, clockMHz], index) => {
      const run = model.machines[index];
      const seconds = clockMHz === 0 ? 0 : cycles / clockMHz / 1e6;
      return { ...run, machine: { ...run.machine, clockMHz }, result: { ...run.result, cycles, seconds } };
    });
    return verdictOf({ ...model, machines }).headline;
  };

  it.each([
    [[100, 1000], [300, 2000], 'netburst was slower: 1.50× the time of p6, and 3.00× the cycles'],
    [[100, 1000], [150, 3000], 'netburst took 1.50× the cycles of p6, yet its clock made it 2.00× as fast'],
    [[100, 1000], [200, 2000], 'netburst took 2.00× the cycles of p6, in about the same time'],
    [[100, 1000], [100, 2000], 'p6 took the same cycles as netburst, and 2.00× the time'],
    [[125, 1000], [100, 1000], 'p6 took 1.25× the cycles of netburst'],
    [[100, 0], [100, 0], 'p6 and netburst took about the same cycles'],
  ])('keeps cycles apart from the clock: %j against %j', (first, second, headline) => {
    expect(verdict(first, second)).toBe(headline);
  });

  it('gives no verdict on runs that did different work', () => {
    const machines = model.machines.map((run) => ({
      ...run,
      result: { ...run.result, instructions: [5, 1000][run.index] },
    }));
    expect(verdictOf({ ...model, machines })).toEqual({
      headline: 'These runs did different work: netburst ran 1,000 instructions and p6 5',
    });
  });

  it('names the branch that the deeper pipeline pays for', () => {
    const { run, cause, instruction } = verdictOf(model).culprit;
    expect([run.name, cause.key, instruction.symbol]).toEqual(['netburst', 'mispredict', 'guess']);
  });
});
