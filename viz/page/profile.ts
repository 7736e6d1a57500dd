/** Which code took the cycles: the profile by instruction or by function, all machines in one table. */
import type { Cost } from '../../src/analysis/result.ts';
import { topLoss } from '../../src/analysis/stack.ts';
import { formatCount, plural } from '../../src/analysis/wording.ts';
import { CAUSES, Cause } from '../../src/stream/causes.ts';
import { button, type Child, choice, element, fill, withTip } from '../charts/dom.ts';
import { groupLegend, legend, swatch } from '../charts/legend.ts';
import { causeInfo, percent, signed } from '../model/format.ts';
import { joinProfiles, leadingRows, ORDERS, type Order, type ProfileRow } from '../model/profile.ts';
import { areProcessors, type Run } from '../model/run.ts';
import { causeBar, headerCell, instructionName, type Page, section, showsDifference, tableRow } from './parts.ts';

const FIRST_ROWS = 10;
const MORE_ROWS = 40;
/** A row is captioned with its largest loss if that is at least this share of its cycles. */
const NOTABLE_LOSS = 0.1;

/** Each thing that went wrong, and how often. */
function mishaps({ mispredicts, l1Misses, l2Misses, tlbMisses, replays }: Cost): string[] {
  const counts = {
    mispredicted: mispredicts,
    'missed L1': l1Misses,
    'missed L2': l2Misses,
    'missed the TLB': tlbMisses,
    'sent again': replays,
  };
  return Object.entries(counts).flatMap(([what, count]) => (count > 0 ? [`${formatCount(count)} ${what}`] : []));
}

function breakdown(run: Run, cost: Cost): Child[] {
  const causes = Object.entries(cost.causes).sort((a, b) => b[1] - a[1]);
  const line = ([key, cycles]: [string, number]): HTMLElement =>
    element(
      'p',
      'pair',
      element('span', '', swatch({ colour: causeInfo(key).group }), causeInfo(key).label),
      formatCount(cycles),
    );
  const ports = run.result.ports.flatMap(({ name }, port) =>
    cost.ports[port] > 0 ? [`${name}: ${formatCount(cost.ports[port])}`] : [],
  );
  return [
    element('strong', '', `${plural(cost.cycles, 'cycle')} on ${run.name}`),
    ...causes.slice(0, 8).map(line),
    element(
      'p',
      'muted',
      [plural(cost.instructions, 'instruction'), plural(cost.uops, 'uop'), ...mishaps(cost)].join(' · '),
    ),
    ports.length > 0 && element('p', 'muted', `Uops started on ${ports.join(', ')}`),
  ];
}

function costCells(page: Page, run: Run, { place, costs }: ProfileRow, scale: number): HTMLElement[] {
  const cost = costs[run.index];
  if (!cost) return [element('td', 'number muted first', '–'), element('td'), element('td')];
  const cause = topLoss(cost.causes);
  const main = cause && cost.causes[cause.key] >= NOTABLE_LOSS * cost.cycles ? cause : CAUSES[Cause.Retiring];
  const note = element('span', 'note muted', [main.label, ...mishaps(cost)].join(' · '));
  const content = element('span', '', causeBar(cost.causes, scale), note);
  const plot = place
    ? button('plain', content, () => page.reveal(run, { cause: cause?.key, instruction: place }))
    : content;
  return [
    element('td', 'number cycles first', formatCount(cost.cycles)),
    element('td', 'number muted', percent(cost.cycles / run.result.cycles)),
    withTip(element('td', 'plot wide', plot), () => breakdown(run, cost)),
  ];
}

function profileRow(page: Page, row: ProfileRow, scale: number, isFunction: boolean): HTMLElement {
  const { runs } = page;
  const { place, costs } = row;
  const cycles = costs.map((cost) => cost?.cycles ?? 0);
  const worst = runs[cycles.indexOf(Math.max(...cycles))];
  const name =
    place && !isFunction ? instructionName(place) : element('span', 'instruction', element('code', '', row.name));
  const cause = topLoss(costs[worst.index]?.causes ?? {})?.key;
  const title = place ? button('plain', name, () => page.reveal(worst, { cause, instruction: place })) : name;
  const cells = runs.flatMap((run) => costCells(page, run, row, scale));
  if (showsDifference(runs))
    cells.push(element('td', 'number first', costs[0] && costs[1] ? signed(cycles[1] - cycles[0]) : '–'));
  const node = tableRow('', element('td', 'name', title), ...cells);
  if (place) node.dataset.address = String(place.address);
  return node;
}

export function profileSection(page: Page): HTMLElement {
  const { runs } = page;
  const orders = ORDERS.filter((order) => order !== 'difference' || runs.length > 1);
  const state = {
    isFunction: false,
    order: (runs.length > 1 && !areProcessors(runs) ? 'difference' : 'cycles') as Order,
    count: FIRST_ROWS,
  };
  const holder = element('div', 'scrolls');
  const update = (change: Partial<typeof state>): void => {
    const { isFunction, order, count } = Object.assign(state, change);
    const rows = joinProfiles(runs, isFunction ? 'functions' : 'instructions', order);
    const shown = leadingRows(rows, count, order);
    const scale = Math.max(...shown.flatMap(({ costs }) => costs.map((cost) => cost?.cycles ?? 0)));
    const head = tableRow('', headerCell('', isFunction ? 'Function' : 'Instruction'));
    head.append(...runs.map(({ name }) => headerCell('first', `Cycles on ${name}`, 3)));
    if (showsDifference(runs)) head.append(headerCell('number first', 'Difference'));
    const body = element('tbody', '', ...shown.map((row) => profileRow(page, row, scale, isFunction)));
    const more = button('more', `Show more of the ${rows.length}`, () => update({ count: count + MORE_ROWS }));
    fill(holder, element('table', '', element('thead', '', head), body), rows.length > count && more);
  };
  update({});
  const tools = element(
    'div',
    'heading',
    choice(['Instructions', 'Functions'], 0, (index) => update({ isFunction: index === 1 })),
    choice(
      orders.map((order) => `By ${order}`),
      orders.indexOf(state.order),
      (index) => update({ order: orders[index] }),
    ),
    legend(groupLegend(runs.some(({ siblingSeries }) => siblingSeries))),
  );
  return section(
    'profile',
    'Which code took them',
    'A lost cycle is charged to the instruction that the machine was waiting for. Point at a bar for its causes and ports; click for an instance.',
    element('div', 'card', tools, holder),
  );
}
