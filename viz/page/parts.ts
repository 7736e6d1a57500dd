/** What the sections of the page have in common. */
import type { CyclesByCause, InstructionPlace } from '../../src/analysis/result.ts';
import { CAUSES } from '../../src/stream/causes.ts';
import { type Child, element } from '../charts/dom.ts';
import { GROUPS, paint } from '../charts/legend.ts';
import { location } from '../model/format.ts';
import type { Navigator } from '../model/navigator.ts';
import { areProcessors, type Place, type ReportModel, type Run, type Subject } from '../model/run.ts';

export interface Revealer {
  /** Scrolls to the pipeline diagram, at a typical instance of a cause (by its key), an instruction, or both. */
  reveal(run: Run, target: { cause?: string; instruction?: InstructionPlace }): void;
  revealPlace(place: Place): void;
}

/** For the sections about whole machines. */
export interface Overview extends ReportModel, Revealer {}

/** For the sections that draw one group of runs side by side. */
export interface Page extends Revealer {
  readonly runs: readonly Run[];
  readonly navigator: Navigator;
}

export function section(id: string, title: string, about: string, ...children: Child[]): HTMLElement {
  const header = element('header', '', element('h2', '', title), element('p', 'muted', about));
  return Object.assign(element('section', '', header, ...children), { id });
}

/** A card for each, side by side. */
export function cards<T extends Subject>(runs: readonly T[], content: (run: T) => Child[]): HTMLElement {
  const card = (run: T): HTMLElement => {
    const node = element('div', 'card', ...content(run));
    node.dataset.machine = run.name;
    return node;
  };
  return element('div', runs.length > 1 ? 'cards several' : 'cards', ...runs.map(card));
}

export function heading(title: string, ...rest: Child[]): HTMLElement {
  return element('div', 'heading', element('h3', '', title), ...rest);
}

export function instructionName(place: InstructionPlace): HTMLElement {
  const node = element(
    'span',
    'instruction',
    element('code', '', place.text),
    element('span', 'where', location(place)),
  );
  node.title = `${place.text}\n${location(place)}`;
  return node;
}

/** A sentence from the analysis, with the instructions that it quotes set as code. */
export function withCode(sentence: string): Child[] {
  return sentence
    .split(/(?<= )'([^']+)'(?= \()/)
    .map((part, index) => (index % 2 ? element('code', 'quoted', part) : part));
}

/** A bar whose full length stands for `scale` cycles, split by cause group. */
export function causeBar(causes: CyclesByCause, scale: number): HTMLElement {
  const pieces = GROUPS.flatMap((group) => {
    const cycles = CAUSES.reduce((sum, cause) => sum + (cause.group === group ? (causes[cause.key] ?? 0) : 0), 0);
    if (cycles === 0) return [];
    const piece = element('span');
    piece.style.width = `${(100 * cycles) / scale}%`;
    piece.style.background = paint(group);
    return [piece];
  });
  return element('span', 'bar', ...pieces);
}

/** Two machines ran the same code, but two logical processors need not have. */
export function showsDifference(runs: readonly Subject[]): boolean {
  return runs.length === 2 && !areProcessors(runs);
}

export function tableRow(className: string, ...cells: HTMLElement[]): HTMLTableRowElement {
  return element('tr', className, ...cells);
}

export function headerCell(className: string, text: string, span = 1): HTMLElement {
  return Object.assign(element('th', className, text), { colSpan: span, scope: 'col' });
}
