/** The sections that draw one group of runs side by side, from their causes down to single uops. */
import type { Observable } from 'rxjs';
import { topLoss } from '../../src/analysis/stack.ts';
import { formatCount } from '../../src/analysis/wording.ts';
import { capitalized, causeInfo, causeNumber } from '../model/format.ts';
import { Navigator } from '../model/navigator.ts';
import { ProcessorNavigator } from '../model/processor-navigator.ts';
import { areProcessors, type Place, type Run } from '../model/run.ts';
import { instancesOf } from '../model/search.ts';
import type { Culprit } from '../model/verdict.ts';
import { causesSection } from './causes.ts';
import { loopSection } from './loop.ts';
import { machineSection } from './machine.ts';
import { overTimeSection } from './overtime.ts';
import { type Page, type Revealer, section } from './parts.ts';
import { pipelineSection } from './pipeline.ts';
import { profileSection } from './profile.ts';

export interface Details {
  readonly runs: readonly Run[];
  readonly sections: readonly HTMLElement[];
  /** These move the pipeline diagram, without scrolling to it. */
  show: Revealer['reveal'];
  showPlace: Revealer['revealPlace'];
}

function noUopsSection([{ result }]: readonly Run[]): HTMLElement {
  const about = `--window lies past the end of the run, which retired ${formatCount(result.instructions)} instructions.`;
  return section('pipeline', 'No uops were kept', about);
}

/** The pipeline diagram opens on the culprit, if that is one of `runs`. */
export function createDetails(
  runs: readonly Run[],
  revealer: Revealer,
  culprit: Culprit | undefined,
  redraws: Observable<void>,
): Details {
  const navigator = areProcessors(runs) ? new ProcessorNavigator(runs) : new Navigator(runs);
  const page: Page = { ...revealer, runs, navigator };
  const showPlace = (place: Place): void => navigator.showMatches({ places: [place], typical: 0 }, '', true);
  const show: Details['show'] = (run, { cause, instruction }) => {
    const target = { cause: cause === undefined ? undefined : causeNumber(cause), address: instruction?.address };
    const subject = [cause && capitalized(causeInfo(cause).label), instruction?.text].filter(Boolean).join(' at ');
    navigator.showMatches(instancesOf(run, target, runs), `${subject} on ${run.name}`, true);
  };

  const kept = runs.find(({ stretches }) => stretches.length > 0);
  const showFirstView = (run: Run): void => {
    const isHere = culprit && runs.includes(culprit.run);
    if (isHere) show(culprit.run, { cause: culprit.cause.key, instruction: culprit.instruction });
    const cause = topLoss(run.result.cpiStack)?.key;
    if (!navigator.selection && cause) show(run, { cause });
    if (!navigator.selection) showPlace({ run, stretch: run.stretches[0], row: 0 });
  };
  const sections = [
    causesSection(page),
    profileSection(page),
    loopSection(page),
    overTimeSection(page),
    ...(kept
      ? [pipelineSection(page, redraws, () => showFirstView(kept)), machineSection(page)]
      : [noUopsSection(runs)]),
  ];
  return { runs, sections: sections.filter((part) => part !== undefined), show, showPlace };
}
