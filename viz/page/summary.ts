/** The top of the page: the verdict, its reasons, and each machine's headline numbers. */
import { alongsideRemarks, formatProcessors, notableLoop, speedUpSentence } from '../../src/analysis/processors.ts';
import { RATE_LABELS, type Rate } from '../../src/analysis/result.ts';
import { formatClock, formatCount, formatSeconds, plural } from '../../src/analysis/wording.ts';
import { button, type Child, element } from '../charts/dom.ts';
import { paint } from '../charts/legend.ts';
import { capitalized, percent, twoPlaces } from '../model/format.ts';
import type { MachineRun } from '../model/run.ts';
import { type Culprit, verdictOf } from '../model/verdict.ts';
import { cards, heading, instructionName, type Overview, withCode } from './parts.ts';

/** A percentage of fewer than this would alarm for nothing. */
const FEW_ACCESSES = 100;
/** A smaller share of uops with estimated timing is listed, but is no caution. */
const NOTABLE_ESTIMATES = 0.01;
/** The loop section has them all. */
const MAX_LOOP_SENTENCES = 4;

function culpritCard(page: Overview, { machine, run, cause, detail, instruction }: Culprit): HTMLElement {
  const card = element(
    'aside',
    'card culprit',
    element('p', 'eyebrow', page.machines.length > 1 ? `Where ${machine.name} lost most` : 'The largest loss'),
    element('h2', 'cause', capitalized(cause.label)),
    element('p', 'muted', `${detail}. ${cause.explanation}`),
    instruction && element('p', 'eyebrow', run.placement ? `Most of all on ${run.name}, at` : 'Most of all at'),
    instruction && instructionName(instruction),
    button('primary', 'See it in the pipeline', () => page.reveal(run, { cause: cause.key, instruction })),
  );
  card.style.borderTopColor = paint(cause.group);
  return card;
}

function figure(key: string, label: string, value: string): HTMLElement {
  const node = element('div', '', element('dt', '', label), element('dd', '', value));
  node.dataset.figure = key;
  return node;
}

function machineFigures({ name, machine, result }: MachineRun): Child[] {
  const clock = machine.clockMHz > 0 && machine.description === '' ? formatClock(machine.clockMHz) : '';
  const rates = Object.entries(result.rates) as [keyof typeof RATE_LABELS, Rate][];
  const rate = ([key, { misses, accesses, rate }]: (typeof rates)[number]): HTMLElement =>
    Object.assign(
      element(
        'li',
        '',
        element('b', '', accesses < FEW_ACCESSES ? `${misses} of ${accesses}` : percent(rate)),
        ` ${RATE_LABELS[key]}`,
      ),
      {
        title: `${formatCount(misses)} of ${formatCount(accesses)}`,
      },
    );
  return [
    heading(name, element('span', 'muted', machine.description || clock)),
    element(
      'dl',
      'figures',
      result.seconds > 0 && figure('seconds', 'time', formatSeconds(result.seconds)),
      figure('cycles', 'cycles', formatCount(result.cycles)),
      figure('ipc', 'IPC', twoPlaces(result.ipc)),
      figure('instructions', 'instructions', formatCount(result.instructions)),
      figure('uops', 'uops', formatCount(result.uops)),
      result.inTurn && figure('speedUp', 'speed-up', `${twoPlaces(result.inTurn.speedUp)}×`),
    ),
    element(
      'ul',
      'rates',
      ...rates.map(rate),
      result.estimatedUops > 0 &&
        element('li', '', element('b', '', percent(result.estimatedUops / result.uops)), ' uops with estimated timing'),
    ),
  ];
}

/** What a reader must know before trusting the numbers. */
function cautions({ name, result }: MachineRun): string[] {
  const { endedBy, exitCode, message, notes, estimatedUops, uops } = result;
  const ending = {
    program: exitCode === 0 || message ? undefined : `The program exited with status ${exitCode}.`,
    limit: 'The run stopped at the instruction limit, before the program ended.',
    interrupt: 'The run was interrupted before the program ended.',
  }[endedBy];
  const estimated =
    estimatedUops > NOTABLE_ESTIMATES * uops
      ? `On ${name}, the timing of ${percent(estimatedUops / uops)} of the uops is an estimate.`
      : undefined;
  return [ending, message, ...alongsideRemarks(result), ...notes, estimated].filter((text) => text !== undefined);
}

/** For a page with one machine, which has no explanations. */
function ownSentences({ result, runs }: MachineRun): string[] {
  const loops = runs.flatMap(({ name, placement, result: own }) => {
    const loop = placement ? notableLoop(own) : own.loop;
    const subject = placement ? `On ${name}, the hottest loop` : 'Its hottest loop';
    return loop
      ? `${subject} takes ${twoPlaces(loop.cyclesPerIteration)} cycles an iteration, limited by ${loop.limit.text}.`
      : [];
  });
  if (runs.length === 1) return loops;
  const work = `It ran ${plural(result.instructions, 'instruction')} on ${formatProcessors(result)}.`;
  return [work, speedUpSentence(result) ?? [], loops.slice(0, MAX_LOOP_SENTENCES)].flat();
}

export function summarySection(page: Overview): HTMLElement {
  const { headline, culprit } = verdictOf(page);
  const { machines, explanations } = page;
  const paragraphs =
    machines.length === 1 ? [ownSentences(machines[0])] : explanations.map(({ sentences }) => sentences);
  const item = (sentence: string): HTMLElement => element('li', '', ...withCode(sentence));
  const warnings = new Set([...explanations.flatMap(({ warning }) => warning ?? []), ...machines.flatMap(cautions)]);
  const words = element(
    'div',
    'words',
    element('p', 'eyebrow program', page.title),
    element('h1', '', headline),
    ...paragraphs.map((sentences) => element('ul', 'sentences', ...sentences.map(item))),
    warnings.size > 0 && element('ul', 'cautions', ...Array.from(warnings, (text) => element('li', '', text))),
  );
  const hero = element('div', 'hero', words, culprit && culpritCard(page, culprit));
  return Object.assign(element('section', '', hero, cards(machines, machineFigures)), { id: 'summary' });
}
