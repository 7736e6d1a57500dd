/** What the program itself did: its output, its exit status and its final registers. */
import { groups } from 'd3';
import type { RetiredState } from '../src/core/guest.ts';
import { element } from '../viz/charts/dom.ts';
import type { Outcome } from './messages.ts';

function registerList(registers: readonly (readonly [string, string])[], className = ''): HTMLElement {
  const entry = ([name, value]: readonly [string, string]): HTMLElement => {
    const node = element('div', '', element('dt', '', name), element('dd', '', value));
    node.dataset.register = name;
    return node;
  };
  return element('dl', `registers ${className}`, ...registers.map(entry));
}

function registerView({ registers, flags, x87, xmm, mxcsr }: RetiredState): HTMLElement {
  const set = Object.keys(flags).filter((flag) => flags[flag]);
  const floating: (readonly [string, string])[] = [
    ...x87.stack.map((value, index) => [`st${index}`, value] as const),
    ...xmm.map((value, index) => [`xmm${index}`, value] as const),
    ...Object.entries({ fcw: x87.control, fsw: x87.status, ftw: x87.tags, mxcsr }),
  ];
  return element(
    'div',
    '',
    element('p', 'eyebrow', 'Final registers'),
    registerList(Object.entries(registers)),
    element('p', 'muted flags', `Flags set: ${set.join(' ') || 'none'}`),
    element('details', '', element('summary', 'muted', 'x87 and SSE'), registerList(floating, 'long')),
  );
}

/** Machines that ended alike share a card. */
export function guestCards({ report, guests }: Outcome): HTMLElement[] {
  const ends = guests.map((guest, run) => {
    const { result, timelines } = report.runs[run];
    const status = result.endedBy === 'program' ? `exit status ${result.exitCode}` : 'stopped before the end';
    return { ...guest, status, name: timelines[0].machine.name };
  });
  return groups(ends, ({ output, state, status }) => JSON.stringify([output, state, status])).map(([, alike]) => {
    const [{ output, state, status }] = alike;
    const title = element('p', 'eyebrow', `Output on ${alike.map(({ name }) => name).join(', ')} · ${status}`);
    const text = output === '' ? element('p', 'muted', 'The program wrote nothing.') : element('pre', 'output', output);
    return element('div', 'card guest', element('div', '', title, text), registerView(state));
  });
}
