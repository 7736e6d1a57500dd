/** Builds the report: one HTML page that holds its script, styles and data, and asks the network for nothing. */
import { processorsOf } from '../src/analysis/processors.ts';
import type { Comparison, Explanation, Result, WhatIf } from '../src/analysis/result.ts';
import { chooseWindows } from './collect/choose.ts';
import { type PackedTimeline, packTimeline } from './collect/packing.ts';
import type { Timeline } from './collect/timeline.ts';
import { compressText, htmlDocument, type PageAssets } from './document.ts';

export interface ReportRun {
  readonly result: Result;
  /** One for each logical processor that ran. */
  readonly timelines: readonly Timeline[];
}

export interface Report {
  /** The name of the program or trace. */
  readonly title: string;
  readonly runs: readonly ReportRun[];
  readonly comparison?: Pick<Comparison, 'explanations' | 'whatIf'>;
}

/** A report as the page stores it. Only the script in the same page reads it. */
export interface PageData {
  readonly title: string;
  readonly runs: readonly { readonly result: Result; readonly timelines: readonly PackedTimeline[] }[];
  readonly explanations: readonly Explanation[];
  readonly whatIf: readonly WhatIf[];
}

export function packReport({ title, runs, comparison }: Report): PageData {
  const explanations = comparison?.explanations ?? [];
  const streams = runs.map(({ result, timelines }) =>
    timelines.map((timeline, at) => ({ analysis: processorsOf(result)[at], timeline })),
  );
  const windows = chooseWindows(streams, explanations);
  const pack = (timeline: Timeline): PackedTimeline => packTimeline(timeline, windows.get(timeline) ?? []);
  return {
    title,
    runs: runs.map(({ result, timelines }) => ({ result, timelines: timelines.map(pack) })),
    explanations,
    whatIf: comparison?.whatIf ?? [],
  };
}

export async function reportHtml(data: PageData, assets: PageAssets): Promise<string> {
  const machines = data.runs.map(({ timelines }) => timelines[0].machine.name).join(', ');
  return htmlDocument({
    title: `${data.title} on ${machines} · uopsim`,
    data: await compressText(JSON.stringify(data)),
    assets,
  });
}
