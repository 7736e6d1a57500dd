/** What no timing stream may do. Each check takes the streams of one core's threads. */
import { Mark, NEVER, NO_PORT } from '../../src/stream/timing.ts';
import { MAX_SOURCES, TICKS_PER_CYCLE } from '../../src/stream/uops.ts';

function* capacityFaults(streams) {
  for (const [index, { key, capacity, from, to }] of streams[0].context.machine.structures.entries()) {
    // The uop queue is not emptied when a thread wakes, so two may overfill it for a moment.
    for (const sharing of key === 'uopQueue' ? streams.map((stream) => [stream]) : [streams]) {
      const changes = [];
      for (const { count, columns } of sharing) {
        for (let row = 0; row < count; row++) {
          if (!(columns.holds[row] & (1 << index))) continue;
          const end = columns[to][row] === NEVER ? columns.retired[row] : columns[to][row];
          if (columns[from][row] === NEVER || end < columns[from][row]) yield `row ${row} holds ${key} backwards`;
          changes.push([columns[from][row], 1], [end, -1]);
        }
      }
      let used = 0;
      for (const [time, change] of changes.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
        used += change;
        if (used > capacity) yield `${key} holds ${used} of ${capacity} at tick ${time}`;
      }
    }
  }
}

/** Only one thread allocates in a cycle, and only one retires. */
function* turnFaults([one, other]) {
  for (const stage of other ? ['allocated', 'retired'] : []) {
    const timesOf = ({ columns }) =>
      columns[stage].filter(
        (time, row) => time !== NEVER && !(stage === 'retired' && columns.marks[row] & Mark.Squashed),
      );
    const taken = new Set(timesOf(one));
    for (const time of timesOf(other)) if (taken.has(time)) yield `both threads ${stage} at tick ${time}`;
  }
}

function* portFaults({ count, columns, context }, starts) {
  for (let row = 0; row < count; row++) {
    const port = columns.port[row];
    if (port === NO_PORT) continue;
    const { units, startsPerCycle } = context.machine.ports[port];
    if (!units.includes(context.label(columns.uop[row]).unit)) yield `row ${row} is on a port without its unit`;
    for (const time of new Set([columns.issued[row], columns.dispatched[row]])) {
      if (time === NEVER) continue;
      const turn = `port ${port}, turn ${Math.floor((time * startsPerCycle) / TICKS_PER_CYCLE)}`;
      if (starts.has(turn)) yield `${turn} is used twice`;
      starts.add(turn);
    }
  }
}

function* orderFaults({ count, columns }, { retireWidth }) {
  const stages = ['fetched', 'queued', 'allocated', 'ready', 'dispatched', 'completed', 'retired', 'released'];
  const retirements = [];
  for (let row = 0; row < count; row++) {
    const times = stages.map((stage) => columns[stage][row]);
    const reached = times.filter((time) => time !== NEVER);
    if (reached.some((time, at) => time < reached[at - 1])) yield `row ${row} goes back in time: ${times}`;
    for (const distance of columns.producers.subarray(row * MAX_SOURCES, (row + 1) * MAX_SOURCES)) {
      if (distance === 0 || columns.dispatched[row] === NEVER || columns.port[row] === NO_PORT) continue;
      const available = columns.completed[row - distance];
      if (available === NEVER || available > columns.dispatched[row]) yield `row ${row} ran before its operand`;
      if (columns.marks[row - distance] & ~columns.marks[row] & Mark.Squashed)
        yield `row ${row} read a squashed result`;
    }
    if (columns.marks[row] & Mark.Squashed) continue;
    if (reached.length < stages.length) yield `row ${row} retired without every stage: ${times}`;
    if (columns.retired[row] < retirements.at(-1)) yield `row ${row} retired out of order`;
    if (columns.marks[row] & Mark.Fused) continue;
    if (columns.retired[row] === retirements.at(-retireWidth)) yield `row ${row} retired in a full cycle`;
    retirements.push(columns.retired[row]);
  }
}

export function slotsOf({ count, columns }) {
  let slots = 0;
  for (let row = 0; row < count; row++) {
    slots += columns.frontSlots[row] + columns.stallSlots[row] + columns.backSlots[row] + columns.wastedSlots[row];
    if (!(columns.marks[row] & (Mark.Squashed | Mark.Fused))) slots++;
  }
  return slots;
}

export function faultsOf(streams, { backend }) {
  const starts = new Set();
  const own = streams.flatMap((rows) => [...portFaults(rows, starts), ...orderFaults(rows, backend)]);
  return [...capacityFaults(streams), ...turnFaults(streams), ...own].slice(0, 5);
}
