/** The page's colours by meaning, and the keys that explain them. The colours themselves are in styles/theme.css. */
import { CAUSE_GROUPS, type CauseGroup } from '../../src/stream/causes.ts';
import { STAGES, type Stage } from '../model/stages.ts';
import { element } from './dom.ts';

/** Stages differ in shape as well as in colour. */
export type Shape = 'solid' | 'thin' | 'hollow';

export interface LegendEntry {
  readonly label: string;
  /** The name of a CSS variable, without its dashes. */
  readonly colour: string;
  readonly shape?: Shape;
  readonly about?: string;
}

export function paint(colour: string): string {
  return `var(--${colour})`;
}

export const GROUPS = Object.keys(CAUSE_GROUPS) as CauseGroup[];

/** The group of other threads is left out unless several logical processors ran. */
export function groupLegend(hasThreads: boolean): (LegendEntry & { colour: CauseGroup })[] {
  const groups = GROUPS.filter((group) => hasThreads || group !== 'threads');
  return groups.map((group) => ({ label: CAUSE_GROUPS[group], colour: group }));
}

export const STAGE_STYLES: Record<Stage, { colour: string; shape: Shape }> = {
  fetch: { colour: 'frontEnd', shape: 'solid' },
  queue: { colour: 'frontEnd', shape: 'thin' },
  schedule: { colour: 'travel', shape: 'solid' },
  operand: { colour: 'operand', shape: 'thin' },
  unit: { colour: 'unit', shape: 'hollow' },
  replay: { colour: 'badSpeculation', shape: 'solid' },
  execute: { colour: 'retiring', shape: 'solid' },
  memory: { colour: 'memory', shape: 'solid' },
  retire: { colour: 'idle', shape: 'thin' },
  commit: { colour: 'memory', shape: 'thin' },
};

export const STAGE_LEGEND: readonly LegendEntry[] = (Object.keys(STAGES) as Stage[]).map((stage) => ({
  ...STAGES[stage],
  ...STAGE_STYLES[stage],
}));

export function swatch({ colour, shape = 'solid' }: Pick<LegendEntry, 'colour' | 'shape'>): HTMLElement {
  const node = element('span', `swatch ${shape}`);
  node.style.color = paint(colour);
  return node;
}

export function legend(entries: readonly LegendEntry[]): HTMLElement {
  const item = (entry: LegendEntry): HTMLElement =>
    Object.assign(element('li', '', swatch(entry), entry.label), entry.about && { title: entry.about });
  return element('ul', 'legend', ...entries.map(item));
}
