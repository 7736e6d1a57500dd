/** For a machine on which several logical processors ran: the speed-up, and what each was doing over time. */
import { formatProcessors, runningCycles, runningIpc } from '../../src/analysis/processors.ts';
import type { Placement } from '../../src/analysis/result.ts';
import { baseName, formatCount, plural } from '../../src/analysis/wording.ts';
import { barChart } from '../charts/bars.ts';
import { type Child, element, onWidth } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { legend } from '../charts/legend.ts';
import { percent, twoPlaces } from '../model/format.ts';
import type { MachineRun, Run } from '../model/run.ts';
import { type Layer, slotTrack, type Track } from '../model/tracks.ts';
import { cards, heading, type Overview, section } from './parts.ts';
import { createZoom, trackStack } from './tracks.ts';

const ACTIVITY_HEIGHT = 44;

function speedUpChart({ name, result: { cycles, inTurn } }: MachineRun): Child[] {
  if (!inTurn) return [];
  const title = `Speed-up on ${name}, in cycles`;
  const colour = inTurn.speedUp >= 1 ? 'retiring' : 'badSpeculation';
  const bars = [
    { label: 'In turn, on one', value: inTurn.cycles, text: formatCount(inTurn.cycles), colour: 'ink' },
    { label: 'Together', value: cycles, text: formatCount(cycles), colour },
  ];
  const { node, svg } = barChart(title, bars, Math.max(cycles, inTurn.cycles));
  const figure = element(
    'p',
    'limit',
    element('b', '', `${twoPlaces(inTurn.speedUp)}×`),
    ' the speed of running in turn',
  );
  return [
    element(
      'div',
      'heading',
      figure,
      downloadButton(title, () => svg.node()),
    ),
    node,
  ];
}

function activityTrack(run: Run): Track {
  const { result } = run;
  const { processor, core, program } = run.placement as Placement;
  const facts = [
    `core ${core}`,
    baseName(program),
    plural(result.instructions, 'instruction'),
    `running ${percent(runningCycles(result) / result.cycles)}`,
    `IPC ${twoPlaces(runningIpc(result))}`,
  ];
  return { ...slotTrack(run), title: `Processor ${processor}`, note: facts.join(' · ') };
}

/** A thread's own chart shows only its share of a port, so a port that the two fill between them shows only here. */
function sharedPorts({ runs }: MachineRun): Child[] {
  const coreOf = ({ placement }: Run): number | undefined => placement?.core;
  const pairs = runs.flatMap((run, at) =>
    runs.slice(at + 1).flatMap((other) => (coreOf(other) === coreOf(run) ? [[run, other]] : [])),
  );
  return pairs.map(([first, second]) => {
    const uses = first.machine.ports.map(({ name, startsPerCycle }, port) => {
      const starts = first.result.ports[port].uops + second.result.ports[port].uops;
      const rate = element('b', '', twoPlaces(starts / first.result.cycles));
      return element('li', '', `${name} `, rate, ` of ${startsPerCycle}`);
    });
    return element(
      'ul',
      'rates ports',
      element('li', '', `Uops started a cycle on core ${coreOf(first)}, by both threads:`),
      ...uses,
    );
  });
}

function machineCard(overview: Overview, machine: MachineRun): Child[] {
  const { runs } = machine;
  const rows = runs.map((run) => ({ run, track: activityTrack(run) }));
  const keys = new Map<string, Layer>(rows.flatMap(({ track }) => track.layers.map((layer) => [layer.label, layer])));
  const stack = trackStack({ ...overview, runs }, rows, createZoom(), {
    height: ACTIVITY_HEIGHT,
    keys: [...keys.values()],
  });
  const chart = element('div', 'chart', legend([...keys.values()]), ...stack.figures, stack.status);
  onWidth(chart, stack.resize);
  return [
    heading(machine.name, element('span', 'muted', formatProcessors(machine.result))),
    ...speedUpChart(machine),
    chart,
    ...sharedPorts(machine),
  ];
}

export function processorsSection(overview: Overview): HTMLElement | undefined {
  const machines = overview.machines.filter(({ runs }) => runs.length > 1);
  if (machines.length === 0) return undefined;
  return section(
    'processors',
    'What each logical processor did',
    'How each used its allocation slots, on one time line. Drag to zoom; click to see the nearest kept uops.',
    cards(machines, (machine) => machineCard(overview, machine)),
  );
}
