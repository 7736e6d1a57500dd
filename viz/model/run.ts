/** The machines' runs, as every view of the page reads them. */
import type { Explanation, Placement, Result, WhatIf } from '../../src/analysis/result.ts';
import { baseName } from '../../src/analysis/wording.ts';
import type { MachineShape } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { groupsOf } from '../collect/choose.ts';
import { type PackedTimeline, unpackTimeline } from '../collect/packing.ts';
import type { Series } from '../collect/timeline.ts';
import type { PageData } from '../report.ts';
import { joinWindows, type Stretch } from './stretch.ts';

/** What has a result to show: a whole machine, or one of its logical processors. */
export interface Subject {
  /** Among those that it is shown beside. */
  readonly index: number;
  readonly name: string;
  readonly machine: MachineShape;
  readonly result: Result;
  /** Only for one of several logical processors. */
  readonly placement?: Placement;
}

/** One timing stream. It has the machine's name if it is the machine's only one. */
export interface Run extends Subject {
  readonly series: Series;
  readonly stretches: readonly Stretch[];
  /** The least time from allocation to execution, which is travel and not waiting. 0 where there is no config. */
  readonly scheduleTicks: number;
  /** Of the other thread of its core, if that ran. */
  readonly siblingSeries?: Series;
}

/** A machine's whole run. Its name is numbered if another has the same. */
export interface MachineRun extends Subject {
  /** One for each logical processor that ran. */
  readonly runs: readonly Run[];
}

export interface ReportModel {
  readonly title: string;
  readonly machines: readonly MachineRun[];
  /** The runs that are drawn side by side: machines by instruction, or one machine's logical processors by cycle. */
  readonly groups: readonly (readonly Run[])[];
  readonly explanations: readonly Explanation[];
  readonly whatIf: readonly WhatIf[];
}

/** A row of a run. */
export interface Place {
  readonly run: Run;
  readonly stretch: Stretch;
  readonly row: number;
}

function openRun(subject: Subject, timeline: PackedTimeline): Run {
  return {
    ...subject,
    series: timeline.series,
    stretches: joinWindows(unpackTimeline(timeline)),
    scheduleTicks: (subject.result.config?.backend.dispatchStages ?? 0) * TICKS_PER_CYCLE,
  };
}

function openProcessors({ machine, result }: Subject, timelines: readonly PackedTimeline[]): Run[] {
  const { processors = [], inTurn, ...whole } = result;
  const isOneProgram = processors.every(({ program }) => program === result.program);
  return processors.map(({ processor, core, ...own }, index) => {
    const name = `processor ${processor}${isOneProgram ? '' : ` (${baseName(own.program)})`}`;
    const placement = { processor, core, program: own.program };
    const subject = { index, name, machine, placement, result: { ...whole, ...own, loop: own.loop } };
    const sibling = processors.findIndex((other) => other.core === core && other.processor !== processor);
    return { ...openRun(subject, timelines[index]), siblingSeries: timelines[sibling]?.series };
  });
}

export function openReport({ title, runs, explanations, whatIf }: PageData): ReportModel {
  const names = runs.map(({ timelines }) => timelines[0].machine.name);
  const alone = runs.filter(({ result }) => !result.processors);
  const machines = runs.map((run, index): MachineRun => {
    const { result, timelines } = run;
    const isShared = names.indexOf(names[index]) !== names.lastIndexOf(names[index]);
    const name = isShared ? `${names[index]} #${index + 1}` : names[index];
    const subject = { index, name, machine: timelines[0].machine, result };
    if (result.processors) return { ...subject, runs: openProcessors(subject, timelines) };
    return { ...subject, runs: [openRun({ ...subject, index: alone.indexOf(run) }, timelines[0])] };
  });
  return { title, machines, groups: groupsOf(machines.map((machine) => machine.runs)), explanations, whatIf };
}

/** They are the logical processors of one machine, and not machines. */
export function areProcessors([first]: readonly Subject[]): boolean {
  return first.placement !== undefined;
}

export function stretchWith(run: Run, instruction: number): Stretch | undefined {
  return run.stretches.find((stretch) => stretch.holdsInstruction(instruction));
}

/** The stretch that covers a tick, or else the next one that begins within `ahead` ticks. */
export function stretchAt(run: Run, tick: number, ahead = 0): Stretch | undefined {
  return run.stretches.find((stretch) => stretch.begin(0) <= tick + ahead && tick <= stretch.end(stretch.count - 1));
}
