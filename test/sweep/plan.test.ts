import { expect, it } from 'vitest';
import { loadConfig } from '../../src/host/configs.ts';
import { parseAxes } from '../../src/sweep/axes.ts';
import { resultsCsv } from '../../src/sweep/csv.ts';
import { checkPlan, configAt, pointAt, pointCount } from '../../src/sweep/plan.ts';
import { arrayLimit } from '../../src/sweep/slurm.ts';
import { rowsOf } from './support.ts';

const base = loadConfig('p6');
const planOf = (vary, more = {}) => ({
  simulator: 'one',
  programs: [{ name: 'a', digest: '1' }],
  machines: [{ base, shown: base }],
  axes: parseAxes(vary),
  options: { args: [] },
  ...more,
});

it.each([
  ['32, 64,32', ['32', '64']],
  ['1..3,8', ['1', '2', '3', '8']],
  ['16..44:8', ['16', '24', '32', '40']],
  ['8..100:x2', ['8', '16', '32', '64']],
  ['0.1..0.3:0.1', ['0.1', '0.2', '0.3']],
  ['[4,1,1],[4, 1]', ['[4,1,1]', '[4, 1]']],
  ['null,{ a: 1, b: "x,}" }', ['null', '{ a: 1, b: "x,}" }']],
])('reads the values %s', (text, values) => {
  expect(parseAxes([`a.b=${text}`])).toEqual([{ path: 'a.b', values }]);
});

it.each([
  [['backend.robSize'], /expected path=values/],
  [['backend.robSize=32,'], /a value is missing/],
  [['backend.robSize=64..32'], /must rise/],
  [['backend.robSize=0..8:x2'], /must rise/],
  [['backend.robSize=1..8:0'], /must rise/],
  [['backend.robSize=1...8'], /is not a range/],
  [['clockMHz=1..99999999999'], /limit of 100,000/],
  [['clockMHz=1e3..1e9'], /limit of 100,000/],
  [['clockMHz=1e999..1e999'], /must rise/],
  [['clockMHz=1..1000', 'backend.robSize=1..1000'], /1000 × 1000 points, and the limit is 100,000/],
  [['clockMHz=1', 'clockMHz=2'], /twice/],
  [['backend.robSise=8,16'], /--vary backend.robSise=8: .*Did you mean 'backend.robSize'/],
])('refuses %s', (vary, message) => {
  expect(() => checkPlan(planOf(vary))).toThrow(message);
});

it('accepts a sweep whose first hundreds of points are no machine', () => {
  expect(() => checkPlan(planOf(['backend.robSize=0,8', 'clockMHz=1..500']))).not.toThrow();
});

it('crosses the axes, and changes a machine as --set does', () => {
  const plan = planOf(['backend.robSize=8,16', 'memory.l1d={ sizeKiB: 8 },{ ways: 2 }']);
  const points = Array.from({ length: pointCount(plan) }, (_, index) => pointAt(plan, index));
  expect(points.map(({ values }) => values.join(' '))).toEqual([
    '8 { sizeKiB: 8 }',
    '8 { ways: 2 }',
    '16 { sizeKiB: 8 }',
    '16 { ways: 2 }',
  ]);
  expect(configAt(points[3])).toEqual(loadConfig('p6', ['backend.robSize=16', 'memory.l1d.ways=2']));
});

it('keys a point by all that its result depends on, and not by the other points', () => {
  const keyOf = (more, vary = 'clockMHz=500') => pointAt(planOf([vary], more), 0).key;
  const other = loadConfig('p6', ['backend.width=2']);
  const keys = [
    keyOf({}),
    keyOf({}, 'clockMHz=600'),
    keyOf({ simulator: 'two' }),
    keyOf({ programs: [{ name: 'a', digest: '2' }] }),
    keyOf({ options: { args: ['x'] } }),
    keyOf({ machines: [{ base: other, shown: base }] }),
    keyOf({ machines: [{ base, shown: other }] }),
  ];
  expect(new Set(keys).size).toBe(keys.length);
  expect(keyOf({}, 'clockMHz=500,700')).toBe(keys[0]);
});

it.each([
  ['=1+1', "'=1+1"],
  ['+a', "'+a"],
  ['-a', "'-a"],
  ['@a', "'@a"],
  [' \t=a', "' \t=a"],
  ['a,"b"\n=c;=d', 'a,"b"\n=c;=d'],
])('keeps the name %j as text in the CSV', (name, cell) => {
  const plan = planOf([], { programs: [{ name, digest: '1' }] });
  const [row] = rowsOf(resultsCsv(plan, [{ point: pointAt(plan, 0), error: name }]));
  expect(row).toMatchObject({ program: cell, error: cell, cycles: '' });
});

it("reads a cluster's limit on arrays", () => {
  expect(arrayLimit('MaxArraySize            = 301\nMaxJobCount = 10000')).toBe(301);
  expect(arrayLimit('MaxArraySize = 4000001\nSchedulerParameters = bf_continue,max_array_tasks=50')).toBe(50);
  expect(() => arrayLimit('MaxArraySize = 0')).toThrow(/turned off/);
});
