/** Puts the report together, for its own page and for the playground. */
import { Subject, takeUntil } from 'rxjs';
import { formatList } from '../../src/analysis/wording.ts';
import { CAUSES, Cause } from '../../src/stream/causes.ts';
import { button, choice, element, fill, hideTip } from '../charts/dom.ts';
import { areProcessors, openReport, type ReportModel, type Run } from '../model/run.ts';
import { verdictOf } from '../model/verdict.ts';
import type { PageData } from '../report.ts';
import { machineCausesSection } from './causes.ts';
import { createDetails, type Details } from './details.ts';
import { type Revealer, section } from './parts.ts';
import { processorsSection } from './processors.ts';
import { summarySection } from './summary.ts';
import { themeChanges } from './theme.ts';
import { whatIfSection } from './what-if.ts';

const SECTION_NAMES: Record<string, string> = {
  summary: 'Summary',
  whatIf: 'What if',
  machines: 'Stacks',
  processors: 'Processors',
  causes: 'Causes',
  profile: 'Code',
  loop: 'Loop',
  time: 'Over time',
  pipeline: 'Pipeline',
  machine: 'Machine',
};

/** New charts get their widths in one frame, draw in the next, and draw their tracks in a third. */
const FRAMES_TO_LAY_OUT = 4;

export interface ReportView {
  readonly node: HTMLElement;
  /** Links to its sections. */
  readonly links: HTMLElement;
  /** Lets go of the report's data. */
  close(): void;
}

function afterFrames(frames: number, action: () => void): void {
  if (frames === 0) action();
  else requestAnimationFrame(() => afterFrames(frames - 1, action));
}

function groupName({ machines }: ReportModel, group: readonly Run[]): string {
  const names = machines.filter(({ runs }) => group.includes(runs[0])).map(({ name }) => name);
  return areProcessors(group) ? `${names[0]}, by processor` : formatList(names);
}

function groupChooser(
  model: ReportModel,
  chosen: readonly Run[],
  onChoose: (group: readonly Run[]) => void,
): HTMLElement {
  const { groups } = model;
  const names = groups.map((group) => groupName(model, group));
  return section(
    'details',
    `In detail: ${groupName(model, chosen)}`,
    'Threads do not run in the same order on two machines, so the rest of the page shows one of these at a time.',
    choice(names, groups.indexOf(chosen), (index) => onChoose(groups[index])),
  );
}

export function createReportView(data: PageData): ReportView {
  const model = openReport(data);
  const { groups } = model;
  const { culprit } = verdictOf(model);
  const [node, links] = [element('div', 'report'), element('nav')];
  const dropped = new Subject<void>();
  let details: Details | undefined;

  function showGroup(runs: readonly Run[]): Details {
    if (details?.runs === runs) return details;
    dropped.next();
    details = createDetails(runs, revealer, culprit, themeChanges.pipe(takeUntil(dropped)));
    const chooser = groups.length > 1 ? [groupChooser(model, runs, showGroup)] : [];
    const scrolled = scrollY;
    for (const old of [...node.children].slice(overviewSections.length)) old.remove();
    node.append(...chooser, ...details.sections);
    if (node.isConnected) scrollTo({ top: scrolled });
    // Not anchors: the playground keeps its state in the address's fragment.
    const link = (part: HTMLElement): HTMLElement => button('', SECTION_NAMES[part.id], () => part.scrollIntoView());
    fill(links, ...[...overviewSections, ...details.sections].map(link));
    return details;
  }

  const groupOf = (run: Run): readonly Run[] => groups.find((group) => group.includes(run)) as readonly Run[];
  function reveal(run: Run, move: (shown: Details) => void): void {
    const isNew = details?.runs !== groupOf(run);
    const shown = showGroup(groupOf(run));
    const go = (): void => {
      move(shown);
      hideTip();
      node.querySelector('#pipeline .card')?.scrollIntoView();
    };
    if (isNew) afterFrames(FRAMES_TO_LAY_OUT, go);
    else go();
  }
  const revealer: Revealer = {
    reveal(run, target) {
      // No uop is charged with a halt.
      if (target.cause === CAUSES[Cause.Halted].key) node.querySelector('#processors')?.scrollIntoView();
      else reveal(run, ({ show }) => show(run, target));
    },
    revealPlace: (place) => reveal(place.run, ({ showPlace }) => showPlace(place)),
  };

  const overview = { ...model, ...revealer };
  const overviewSections = [
    summarySection(overview),
    whatIfSection(overview),
    machineCausesSection(overview),
    processorsSection(overview),
  ].filter((part) => part !== undefined);
  node.append(...overviewSections);
  showGroup(culprit ? groupOf(culprit.run) : groups[0]);
  return { node, links, close: () => dropped.next() };
}
