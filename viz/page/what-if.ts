/** `compare --what-if`: for each machine, the gains from lifting one limit at a time, the largest first. */
import type { WhatIf } from '../../src/analysis/result.ts';
import { formatCount } from '../../src/analysis/wording.ts';
import { type Bar, barChart } from '../charts/bars.ts';
import { type Child, element } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { capitalized, twoPlaces } from '../model/format.ts';
import type { MachineRun, ReportModel } from '../model/run.ts';
import { cards, heading, section } from './parts.ts';

function settingsList(gains: readonly WhatIf[]): HTMLElement {
  const items = gains.map(({ change, settings }) =>
    element('li', '', `${capitalized(change)}: `, element('code', '', settings.join(' '))),
  );
  const title = element('summary', 'muted', 'The --set values that make each change');
  return element('details', 'settings', title, element('ul', '', ...items));
}

function gainsCard({ name, result }: MachineRun, gains: readonly WhatIf[], scale: number): Child[] {
  if (gains.length === 0) return [heading(name), element('p', 'muted', 'It was not run again.')];
  const bars: Bar[] = [
    { label: 'As it is', value: result.cycles, text: formatCount(result.cycles), colour: 'ink' },
    ...gains.map(({ change, cycles, speedUp }) => ({
      label: capitalized(change),
      value: cycles,
      text: `${formatCount(cycles)} · ${twoPlaces(speedUp)}×`,
      colour: cycles < result.cycles ? 'retiring' : 'idle',
    })),
  ];
  const title = `Cycles on ${name} with one limit lifted`;
  const { node, svg } = barChart(title, bars, scale);
  return [
    heading(
      name,
      downloadButton(title, () => svg.node()),
    ),
    node,
    settingsList(gains),
  ];
}

export function whatIfSection({ machines, whatIf }: ReportModel): HTMLElement | undefined {
  if (whatIf.length === 0) return undefined;
  const scale = Math.max(...[...machines.map(({ result }) => result), ...whatIf].map(({ cycles }) => cycles));
  const gainsOf = ({ index }: MachineRun): WhatIf[] => whatIf.filter(({ run }) => run === index);
  return section(
    'whatIf',
    'What if one limit were lifted',
    'The cycles and the speed-up of the same program with one change to the machine. Gains overlap, so they do not add up.',
    cards(machines, (machine) => gainsCard(machine, gainsOf(machine), scale)),
  );
}
