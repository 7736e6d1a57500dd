/** Draws the block diagram. Its layout depends only on the machine, so nothing moves as the cycles play. */
import { sum } from 'd3';
import { shortened } from '../../src/analysis/wording.ts';
import { Mark } from '../../src/stream/timing.ts';
import type { Block, Tier } from '../model/blocks.ts';
import type { Place } from '../model/run.ts';
import { stageAt } from '../model/stages.ts';
import { type Group, resetSvg, type Svg } from './dom.ts';
import { paint, STAGE_STYLES } from './legend.ts';

const GUTTER = 64;
const GAP = { across: 8, down: 16 };
const PADDING = 8;
const TITLE_HEIGHT = 24;
const CELL = 12;
/** A larger structure gets smaller cells. */
const MOST_CELL_LINES = 6;
const NAME_LINES = 3;
const NAME_HEIGHT = 15;
const CHARACTER_WIDTH = 5.8;

export interface DiagramState extends Omit<Place, 'row'> {
  readonly tick: number;
  readonly selected: number | undefined;
  /** Called for each uop drawn, so that it can be pointed at. */
  onUop(node: Element, row: number): void;
}

interface Grid {
  readonly pitch: number;
  readonly across: number;
  readonly lines: number;
}

function gridOf({ capacity }: Block, width: number): Grid {
  const inner = Math.max(CELL, width - 2 * PADDING);
  const cells = capacity || 1;
  const pitch = Math.max(3, Math.min(CELL, Math.floor(Math.sqrt((inner * MOST_CELL_LINES * CELL) / cells))));
  const across = Math.floor(inner / pitch);
  return { pitch, across, lines: Math.ceil(cells / across) };
}

/** Whether the note needs a line of its own. A note that counts rows is measured at its longest. */
function wraps({ title, note, capacity, named }: Block, width: number): boolean {
  const longest = capacity ? note.replace(/\d+/g, String(capacity)) : note;
  return named || (title.length + longest.length + 2) * CHARACTER_WIDTH > width - 2 * PADDING;
}

function bodyHeight(block: Block, width: number): number {
  const { pitch, lines } = gridOf(block, width);
  return block.named ? NAME_LINES * NAME_HEIGHT : pitch * lines;
}

function drawCell(group: Group, state: DiagramState, row: number, size: number): void {
  const stage = stageAt({ ...state, row }, state.tick) ?? stageAt({ ...state, row }, state.tick + 1) ?? 'retire';
  const { colour, shape } = STAGE_STYLES[stage];
  const inset = shape === 'hollow' ? 1 : 0;
  const cell = group.append('rect').attr('x', inset).attr('y', inset).attr('rx', 2);
  cell.attr('width', size - 2 * inset).attr('height', size - 2 * inset);
  cell.style('fill', paint(shape === 'hollow' ? 'surface' : colour));
  if (shape === 'hollow') cell.style('stroke', paint(colour)).style('stroke-width', 2);
  if (state.stretch.has(row, Mark.Squashed)) {
    cell.style('opacity', 0.75);
    group
      .append('path')
      .attr('class', 'cross')
      .attr('d', `M1,${size - 1}L${size - 1},1`);
  }
  if (row === state.selected) {
    group
      .append('rect')
      .attr('class', 'ring')
      .attr('x', -1)
      .attr('y', -1)
      .attr('rx', 3)
      .attr('width', size + 2)
      .attr('height', size + 2);
  }
  state.onUop(group.attr('class', 'uop').node() as Element, row);
}

function drawCells(body: Group, block: Block, width: number, state: DiagramState): void {
  const { pitch, across, lines } = gridOf(block, width);
  const size = pitch - (pitch > 6 ? 2 : 1);
  const at = (cell: number): [number, number] => [(cell % across) * pitch, Math.floor(cell / across) * pitch];
  const free = Array.from(
    { length: Math.max(0, (block.share ?? block.capacity ?? 0) - block.rows.length) },
    (_, cell) => at(block.rows.length + cell),
  );
  body
    .append('path')
    .attr('class', 'free')
    .attr('d', free.map(([x, y]) => `M${x},${y}h${size}v${size}h${-size}z`).join(''));
  const shown = block.rows.length > across * lines ? Math.max(0, across * lines - 3) : block.rows.length;
  block.rows.slice(0, shown).forEach((row, cell) => {
    drawCell(body.append('g').attr('transform', `translate(${at(cell)})`), state, row, size);
  });
  if (shown < block.rows.length) {
    const [x, y] = at(shown);
    body
      .append('text')
      .attr('class', 'tick')
      .attr('x', x + 2)
      .attr('y', y + 9)
      .text(`+${block.rows.length - shown}`);
  }
}

function drawNames(body: Group, { rows }: Block, width: number, state: DiagramState): void {
  const shown = rows.length > NAME_LINES ? NAME_LINES - 1 : rows.length;
  rows.slice(0, shown).forEach((row, line) => {
    const item = body.append('g').attr('transform', `translate(0,${line * NAME_HEIGHT})`);
    const name = shortened(state.stretch.label(row).name, (width - 2 * PADDING - 14) / CHARACTER_WIDTH);
    item.append('text').attr('x', 14).attr('y', 9).text(name);
    drawCell(item, state, row, CELL - 2);
  });
  if (shown < rows.length)
    body
      .append('text')
      .attr('class', 'tick')
      .attr('y', shown * NAME_HEIGHT + 9)
      .text(`+${rows.length - shown} more`);
}

function drawBlock(
  group: Group,
  block: Block,
  size: { width: number; height: number; top: number },
  state: DiagramState,
): void {
  const { width, height, top } = size;
  const full = block.capacity !== undefined && block.rows.length >= (block.share ?? block.capacity);
  group.attr('class', full ? 'block full' : 'block').attr('data-block', block.title);
  const box = group.append('rect').attr('class', 'box').attr('width', width).attr('height', height).attr('rx', 6);
  box.append('title').text([block.title, block.note, block.about].filter(Boolean).join('\n'));
  const room = (width - 2 * PADDING) / CHARACTER_WIDTH;
  group.append('text').attr('class', 'strong').attr('x', PADDING).attr('y', 16).text(shortened(block.title, room));
  const note = group.append('text').text(shortened(block.note, room * 1.1));
  if (top > TITLE_HEIGHT) note.attr('class', 'tick').attr('x', PADDING).attr('y', 29);
  else
    note
      .attr('class', 'tick end')
      .attr('x', width - PADDING)
      .attr('y', 16);
  const body = group.append('g').attr('transform', `translate(${PADDING},${top})`);
  (block.named ? drawNames : drawCells)(body, block, width, state);
}

export function drawDiagram(svg: Svg, width: number, tiers: readonly Tier[], state: DiagramState): void {
  let y = 1;
  const placed = tiers.map(({ label, blocks }) => {
    const room = width - GUTTER - 1 - GAP.across * (blocks.length - 1);
    const widths = blocks.map(({ weight }) => (room * weight) / sum(blocks, (block) => block.weight));
    const top = TITLE_HEIGHT + (blocks.some((block, index) => wraps(block, widths[index])) ? 12 : 0);
    const height = top + Math.max(...blocks.map((block, index) => bodyHeight(block, widths[index]))) + PADDING - 2;
    y += height + GAP.down;
    return { label, blocks, widths, top, height, y: y - height - GAP.down };
  });
  resetSvg(svg, width, y - GAP.down + 1);
  placed.forEach(({ label, blocks, widths, top, height, y }, index) => {
    const tier = svg.append('g').attr('transform', `translate(0,${y})`);
    tier.append('text').attr('class', 'tick').attr('y', 16).text(label);
    if (index > 0)
      tier
        .append('path')
        .attr('class', 'flow')
        .attr('d', `M${(GUTTER + width) / 2 - 5},${-GAP.down / 2 - 2.5}l5,5l5,-5`);
    let x = GUTTER;
    blocks.forEach((block, at) => {
      drawBlock(
        tier.append('g').attr('transform', `translate(${x},0)`),
        block,
        { width: widths[at], height, top },
        state,
      );
      x += widths[at] + GAP.across;
    });
  });
}
