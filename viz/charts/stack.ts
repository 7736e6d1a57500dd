/** Two-level CPI stacks on one scale: for each machine or logical processor a bar of groups, and under it the causes in each. */
import { axisBottom, scaleLinear } from 'd3';
import { runningIpc } from '../../src/analysis/processors.ts';
import type { Result } from '../../src/analysis/result.ts';
import { baseName, formatCount, shortened } from '../../src/analysis/wording.ts';
import { CAUSE_GROUPS, type CauseGroup } from '../../src/stream/causes.ts';
import { capitalized, causeInfo, percent, twoPlaces } from '../model/format.ts';
import { areProcessors, type Subject } from '../model/run.ts';
import { element, type Group, resetSvg, type Svg, withTip } from './dom.ts';
import { GROUPS, paint } from './legend.ts';

const GROUP_HEIGHT = 30;
const CAUSE_HEIGHT = 24;
const PITCH = GROUP_HEIGHT + CAUSE_HEIGHT + 20;
const MARGIN = { left: 112, right: 76, bottom: 28 };
const CHARACTER_WIDTH = 6.4;

interface Piece {
  readonly group: CauseGroup;
  readonly label: string;
  readonly explanation?: string;
  /** The cause to go to: for a group, its largest. */
  readonly key: string;
  readonly start: number;
  readonly cycles: number;
}

function piecesOf({ result }: Subject): { groups: Piece[]; causes: Piece[] } {
  const groups: Piece[] = [];
  const causes: Piece[] = [];
  let start = 0;
  for (const group of GROUPS) {
    const members = Object.entries(result.cpiGroups[group].causes).sort((a, b) => b[1] - a[1]);
    if (members.length === 0) continue;
    groups.push({
      group,
      label: CAUSE_GROUPS[group],
      key: members[0][0],
      start,
      cycles: result.cpiGroups[group].cycles,
    });
    for (const [key, cycles] of members) {
      causes.push({ ...causeInfo(key), start, cycles });
      start += cycles;
    }
  }
  return { groups, causes };
}

interface Level {
  readonly name: 'group' | 'cause';
  readonly y: number;
  readonly height: number;
  readonly pixelsPerCycle: number;
}

function drawPiece(bar: Group, run: Subject, piece: Piece, level: Level): Group {
  const { cycles, instructions } = run.result;
  const width = piece.cycles * level.pixelsPerCycle;
  const share = percent(piece.cycles / cycles);
  const node = bar.append('g').attr('class', `piece ${level.name}`).attr('data-cause', piece.key);
  node.attr('transform', `translate(${piece.start * level.pixelsPerCycle},${level.y})`);
  const box = node
    .append('rect')
    .attr('width', Math.max(0.5, width - 1.5))
    .attr('height', level.height);
  box.attr('rx', 3).style('fill', paint(piece.group));
  const room = (width - 12) / CHARACTER_WIDTH;
  const texts = level.name === 'group' ? [`${piece.label} ${share}`, share] : [piece.label];
  const text = texts.find(({ length }) => length <= room) ?? (room >= 7 ? shortened(piece.label, room) : '');
  node
    .append('text')
    .attr('x', 7)
    .attr('y', level.height / 2 + 4)
    .text(text);
  withTip(node.node() as Element, () => [
    element('strong', '', capitalized(piece.label)),
    element(
      'p',
      '',
      `${formatCount(piece.cycles)} cycles, ${twoPlaces(piece.cycles / Math.max(1, instructions))} per instruction, ${share} of ${run.name}`,
    ),
    piece.explanation && element('p', 'muted', piece.explanation),
  ]);
  return node;
}

/** What a bar's length stands for. */
interface Measure {
  readonly title: string;
  length(result: Result): number;
  figure(result: Result): string;
}

function cpiOf({ cycles, instructions }: Result): number {
  return cycles / Math.max(1, instructions);
}

const BY_CPI: Measure = {
  title: 'cycles per instruction (CPI)',
  length: cpiOf,
  figure: (result) => `${twoPlaces(cpiOf(result))} CPI`,
};

/** Logical processors share their cycles and not their instructions, so the one that did least would get the longest bar. */
const BY_CYCLES: Measure = {
  title: 'cycles',
  length: ({ cycles }) => cycles,
  figure: (result) => `IPC ${twoPlaces(runningIpc(result))}`,
};

function drawName(bar: Group, { name, placement }: Subject): void {
  const lines = placement ? [`processor ${placement.processor}`, baseName(placement.program)] : [name];
  for (const [line, text] of lines.entries()) {
    const node = bar.append('text').attr('class', line === 0 ? 'strong' : 'tick');
    node.attr('x', -MARGIN.left).attr('y', 20 + 16 * line);
    node
      .text(shortened(text, line === 0 ? 14 : 18))
      .append('title')
      .text(text);
  }
}

export function drawStacks<T extends Subject>(
  svg: Svg,
  width: number,
  runs: readonly T[],
  onPick: (run: T, key: string) => void,
): void {
  const height = runs.length * PITCH;
  resetSvg(svg, width, height + MARGIN.bottom);
  const measure = areProcessors(runs) ? BY_CYCLES : BY_CPI;
  const longest = Math.max(...runs.map(({ result }) => measure.length(result)));
  const x = scaleLinear([0, longest], [0, Math.max(1, width - MARGIN.left - MARGIN.right)]);
  const axis = svg
    .append('g')
    .attr('class', 'axis')
    .attr('transform', `translate(${MARGIN.left},${height - 8})`);
  axis.call(
    axisBottom(x)
      .ticks(x.range()[1] / 90)
      .tickSizeOuter(0),
  );
  axis
    .append('text')
    .attr('x', x.range()[1] / 2)
    .attr('y', 33)
    .text(measure.title);

  for (const run of runs) {
    const bar = svg.append('g').attr('transform', `translate(${MARGIN.left},${run.index * PITCH})`);
    const length = x(measure.length(run.result));
    drawName(bar, run);
    bar
      .append('text')
      .attr('class', 'strong')
      .attr('x', length + 8)
      .attr('y', 20)
      .text(measure.figure(run.result));
    const pixelsPerCycle = length / run.result.cycles;
    const { groups, causes } = piecesOf(run);
    const levels: [Piece[], Level][] = [
      [groups, { name: 'group', y: 0, height: GROUP_HEIGHT, pixelsPerCycle }],
      [causes, { name: 'cause', y: GROUP_HEIGHT + 2, height: CAUSE_HEIGHT, pixelsPerCycle }],
    ];
    for (const [pieces, level] of levels) {
      for (const piece of pieces) drawPiece(bar, run, piece, level).on('click', () => onPick(run, piece.key));
    }
  }
}
