/** A few labelled bars on one scale. The first is the one that the others are measured against. */
import { scaleLinear } from 'd3';
import { createSvg, element, onWidth, resetSvg, type Svg } from './dom.ts';
import { paint } from './legend.ts';

export interface Bar {
  readonly label: string;
  readonly value: number;
  /** Written after the bar. */
  readonly text: string;
  readonly colour: string;
}

const PITCH = 24;
const LABEL_WIDTH = 150;
/** In a chart narrower than this, a label goes above its bar. */
const NARROW = 400;
const LABEL_HEIGHT = 14;
/** Holds "99,999,999 · 1.00×", so that neighbouring charts have one scale whatever their texts. */
const TEXT_WIDTH = 112;

function drawBars(svg: Svg, width: number, bars: readonly Bar[], scale: number): void {
  const [left, above] = width < NARROW ? [0, LABEL_HEIGHT] : [LABEL_WIDTH, 0];
  resetSvg(svg, width, bars.length * (PITCH + above));
  const x = scaleLinear([0, scale], [0, Math.max(1, width - left - TEXT_WIDTH)]);
  bars.forEach(({ label, value, text, colour }, index) => {
    const bar = svg
      .append('g')
      .attr('class', 'row')
      .attr('transform', `translate(${left},${index * (PITCH + above) + above})`);
    const name = bar
      .append('text')
      .attr('x', -left)
      .attr('y', 15 - above);
    name.classed('strong', index === 0).text(label);
    const box = bar.append('rect').attr('y', 5).attr('height', 12).attr('rx', 2);
    box.attr('width', x(value)).style('fill', paint(colour));
    const figure = bar.append('text').attr('y', 15);
    figure.attr('x', x(value) + 6).text(text);
  });
}

/** `scale` is the value of a bar of full length. */
export function barChart(title: string, bars: readonly Bar[], scale: number): { node: HTMLElement; svg: Svg } {
  const svg = createSvg(title);
  const node = element('div', 'chart bars', svg.node() as Node);
  onWidth(node, (width) => drawBars(svg, width, bars, scale));
  return { node, svg };
}
