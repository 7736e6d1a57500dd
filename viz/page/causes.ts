/** Where the cycles went: the CPI stacks, and a table of the causes with what each one means. */
import { formatCount } from '../../src/analysis/wording.ts';
import { CAUSES, type CauseInfo } from '../../src/stream/causes.ts';
import { button, createSvg, element, fill, onWidth } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { groupLegend, legend, swatch } from '../charts/legend.ts';
import { drawStacks } from '../charts/stack.ts';
import { capitalized, percent, signed } from '../model/format.ts';
import type { MachineRun, Subject } from '../model/run.ts';
import { worstRun } from '../model/verdict.ts';
import { causeBar, headerCell, type Overview, type Page, section, showsDifference, tableRow } from './parts.ts';

/** Causes below this share on every machine wait behind a button. */
const MINOR_SHARE = 0.01;

/** What is set side by side, and how to go to an instance of a cause on one. */
interface Columns<T extends Subject> {
  readonly runs: readonly T[];
  reveal(run: T, cause: string): void;
}

function cyclesOf({ result }: Subject, { key }: CauseInfo): number {
  return result.cpiStack[key] ?? 0;
}

function causeRow<T extends Subject>({ runs, reveal }: Columns<T>, cause: CauseInfo, scale: number): HTMLElement {
  const [worst] = runs.toSorted((a, b) => cyclesOf(b, cause) - cyclesOf(a, cause));
  const name = button('link', capitalized(cause.label), () => reveal(worst, cause.key));
  const cells = runs.flatMap((run) => {
    const cycles = cyclesOf(run, cause);
    const bar = causeBar({ [cause.key]: cycles }, scale);
    const show = (): void => reveal(run, cause.key);
    return [
      element('td', 'number cycles first', formatCount(cycles)),
      element('td', 'number muted', cycles > 0 && percent(cycles / run.result.cycles)),
      element('td', 'plot', cycles > 0 && button('plain', bar, show, `Show an instance on ${run.name}`)),
    ];
  });
  if (showsDifference(runs))
    cells.push(element('td', 'number first', signed(cyclesOf(runs[1], cause) - cyclesOf(runs[0], cause))));
  const about = element(
    'td',
    'about',
    swatch({ colour: cause.group }),
    name,
    element('span', 'muted', cause.explanation),
  );
  const row = tableRow('', about, ...cells);
  row.dataset.cause = cause.key;
  return row;
}

function causeTable<T extends Subject>(columns: Columns<T>): HTMLElement {
  const { runs } = columns;
  const most = (cause: CauseInfo): number => Math.max(...runs.map((run) => cyclesOf(run, cause)));
  const causes = CAUSES.filter((cause) => most(cause) > 0).sort((a, b) => most(b) - most(a));
  const major = causes.filter((cause) => runs.some((run) => cyclesOf(run, cause) >= MINOR_SHARE * run.result.cycles));
  const head = tableRow(
    '',
    headerCell('', 'Cause'),
    ...runs.map(({ name }) => headerCell('first', `Cycles on ${name}`, 3)),
  );
  if (showsDifference(runs)) head.append(headerCell('number first', 'Difference'));
  const body = element('tbody');
  const show = (shown: readonly CauseInfo[]): void =>
    fill(body, ...shown.map((cause) => causeRow(columns, cause, most(causes[0]))));
  show(major);
  const more = button('more', `Show ${causes.length - major.length} more, each under 1%`, () => {
    show(causes);
    more.remove();
  });
  return element(
    'div',
    'scrolls',
    element('table', '', element('thead', '', head), body),
    major.length < causes.length && more,
  );
}

function causesCard<T extends Subject>(columns: Columns<T>): HTMLElement {
  const svg = createSvg('CPI stacks');
  const chart = element('div', 'chart stacks', svg.node() as Node);
  onWidth(chart, (width) => drawStacks(svg, width, columns.runs, columns.reveal));
  const keys = groupLegend(columns.runs.some(({ result }) => result.cpiGroups.threads.cycles > 0));
  const tools = element(
    'div',
    'heading',
    legend(keys),
    downloadButton('CPI stacks', () => svg.node(), keys),
  );
  return element('div', 'card', tools, chart, causeTable(columns));
}

export function causesSection({ runs, reveal }: Page): HTMLElement {
  return section(
    'causes',
    'Where the cycles went',
    'Every cycle is given to one cause, so the stack adds up to the run. Click a cause to see it happen.',
    causesCard({ runs, reveal: (run, cause) => reveal(run, { cause }) }),
  );
}

/** Needed only where the sections below cannot show all the machines at once. */
export function machineCausesSection({ machines, groups, reveal }: Overview): HTMLElement | undefined {
  if (groups.length === 1) return undefined;
  const revealOn = (machine: MachineRun, cause: string): void => reveal(worstRun(machine, cause), { cause });
  return section(
    'machines',
    'Where the cycles went on each machine',
    'Where several logical processors ran, the stack is the mean of theirs, so it still adds up to the run.',
    causesCard({ runs: machines, reveal: revealOn }),
  );
}
