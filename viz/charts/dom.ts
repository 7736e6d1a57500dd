/** Small helpers for building the page. Text only ever enters it as text nodes. */
import { create, type Selection } from 'd3';

export type Child = Node | string | undefined | false;
export type Svg = Selection<SVGSVGElement, undefined, null, undefined>;
export type Group = Selection<SVGGElement, undefined, null, undefined>;

export function fill(node: Element, ...children: Child[]): void {
  node.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  if (className !== '') node.className = className;
  fill(node, ...children);
  return node;
}

export function button(className: string, content: Child, onClick: () => void, title?: string): HTMLButtonElement {
  const node = element('button', className, content);
  node.type = 'button';
  if (title !== undefined) node.title = title;
  node.addEventListener('click', onClick);
  return node;
}

/** A button whose face is a symbol, so that `label` is its name for screen readers. */
export function iconButton(symbol: string, label: string, onClick: () => void): HTMLButtonElement {
  const node = button('icon', symbol, onClick, label);
  node.ariaLabel = label;
  return node;
}

export function option(value: string, label = value): HTMLOptionElement {
  return Object.assign(element('option', '', label), { value });
}

/** Buttons of which one is pressed. */
export function choice(labels: readonly string[], chosen: number, onChoose: (index: number) => void): HTMLElement {
  const press = (pressed: number): void => {
    for (const [index, node] of buttons.entries()) node.ariaPressed = String(index === pressed);
  };
  const buttons = labels.map((label, index) =>
    button('', label, () => {
      press(index);
      onChoose(index);
    }),
  );
  press(chosen);
  return element('div', 'segmented', ...buttons);
}

export function createSvg(label: string): Svg {
  return create('svg').attr('role', 'img').attr('aria-label', label);
}

/** Empties an SVG and gives it a size in pixels. */
export function resetSvg(svg: Svg, width: number, height: number): void {
  svg.attr('width', width).attr('height', height).attr('viewBox', `0 0 ${width} ${height}`);
  svg.selectChildren().remove();
}

/** Calls `draw` once the node has a width, and whenever that changes. */
export function onWidth(node: Element, draw: (width: number) => void): void {
  let drawn = 0;
  new ResizeObserver(([{ contentRect }]) => {
    const width = Math.floor(contentRect.width);
    if (width === drawn || width === 0) return;
    drawn = width;
    // Drawing changes heights, which an observer's own callback must not do.
    requestAnimationFrame(() => draw(width));
  }).observe(node);
}

/** However often the returned function is called, `draw` runs once in the next frame. */
export function oncePerFrame(draw: () => void): () => void {
  let pending = false;
  return () => {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      draw();
    });
  };
}

let tip: HTMLElement | undefined;

export function showTip({ clientX, clientY }: MouseEvent, ...children: Child[]): void {
  if (!tip) {
    tip = document.body.appendChild(element('div', 'tip'));
    addEventListener('scroll', hideTip, { passive: true });
  }
  fill(tip, ...children);
  tip.hidden = false;
  const { offsetWidth, offsetHeight } = tip;
  const left = clientX + offsetWidth + 32 > innerWidth ? clientX - offsetWidth - 14 : clientX + 14;
  const top = clientY + offsetHeight + 32 > innerHeight ? clientY - offsetHeight - 14 : clientY + 14;
  tip.style.translate = `${Math.max(0, left)}px ${Math.max(0, top)}px`;
}

export function hideTip(): void {
  if (tip) tip.hidden = true;
}

export function withTip<Target extends Element>(node: Target, content: () => Child[]): Target {
  node.addEventListener('pointermove', (event) => showTip(event as PointerEvent, ...content()));
  node.addEventListener('pointerleave', hideTip);
  return node;
}

export function saveFile(name: string, type: string, text: string): void {
  const link = element('a');
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name.replace(/[^\w.-]+/g, '-');
  link.click();
  URL.revokeObjectURL(link.href);
}
