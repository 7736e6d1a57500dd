/** The playground's page: set up a run, start it, and show what comes back. */
import type { Subscription } from 'rxjs';
import { formatCount } from '../src/analysis/wording.ts';
import { UserError } from '../src/support/errors.ts';
import { button, element, fill, option, saveFile } from '../viz/charts/dom.ts';
import { createReportView, type ReportView } from '../viz/page/view.ts';
import { reportHtml } from '../viz/report.ts';
import { guestCards } from './guest.ts';
import { machinePanel } from './machines.ts';
import type { Failure, Job, JobProgress, Outcome, Site } from './messages.ts';
import { ProgramPanel } from './program.ts';
import { startJob } from './runner.ts';
import {
  alongsideOf,
  configsOf,
  DEFAULT_LIMIT,
  SAME_PROGRAM,
  type State,
  splitArguments,
  toFragment,
} from './state.ts';

function labelled(label: string, about: string, control: HTMLElement): HTMLElement {
  return Object.assign(element('label', '', element('span', 'muted', label), control), { title: about });
}

function field(label: string, about: string, properties: Record<string, string>): [HTMLElement, HTMLInputElement] {
  const input = Object.assign(element('input'), properties);
  return [labelled(label, about, input), input];
}

/** It edits `state`. */
function alongsideField(state: State, { examples }: Site): HTMLElement {
  const choices = [
    option('', 'nothing'),
    option(SAME_PROGRAM, 'the same program'),
    ...examples.map(({ name }) => option(name)),
  ];
  const menu = Object.assign(element('select', 'alongside', ...choices), { value: state.alongside ?? '' });
  menu.addEventListener('change', () => {
    state.alongside = menu.value || undefined;
  });
  return labelled('Alongside', 'A second program, on a logical processor of its own.', menu);
}

function countIn(input: HTMLInputElement, what: string): number | undefined {
  if (!input.checkValidity())
    throw new UserError(`${what} must be a whole number from 1 to ${formatCount(Number(input.max))}.`);
  return input.value === '' ? undefined : input.valueAsNumber;
}

export class Playground {
  readonly node: HTMLElement;
  /** Holds the links to the report's sections. */
  readonly links = element('div', 'links');
  readonly program: ProgramPanel;
  private readonly workerUrl: string;
  private readonly inputs: Record<'args' | 'repeat' | 'limit', HTMLInputElement>;
  private readonly cancelButton = button('', 'Cancel', () => this.running?.cancel.abort());
  private readonly saveButton = button('', 'Save report', () => this.save());
  private readonly progress = element('progress');
  private readonly status = element('p', 'status muted');
  private readonly results = element('div', 'results');
  private running: { cancel: AbortController; replies: Subscription } | undefined;
  private shown: { outcome: Outcome; view: ReportView } | undefined;

  constructor(
    private readonly site: Site,
    private readonly state: State,
  ) {
    this.workerUrl = URL.createObjectURL(new Blob([site.workerScript], { type: 'text/javascript' }));
    this.program = new ProgramPanel(state, site, () => this.run());
    const count = { type: 'number', min: '1', max: '1000000000000' };
    const [argsField, args] = field('Arguments', 'Passed to the program.', { type: 'text', value: state.args });
    const [repeatField, repeat] = field('Repeat', 'Runs a snippet as the body of a loop, this many times.', {
      ...count,
      value: String(state.repeat ?? ''),
      placeholder: 'once',
    });
    const [limitField, limit] = field('Instruction limit', 'Each machine stops here.', {
      ...count,
      value: String(state.maxInstructions),
    });
    this.inputs = { args, repeat, limit };
    this.status.role = 'status';
    this.saveButton.disabled = true;
    this.showBusy(false);

    const run = button('primary', 'Run', () => this.run(), 'Ctrl + Enter');
    const actions = element(
      'div',
      'toolbar',
      run,
      this.cancelButton,
      button('', 'Copy link', () => this.share()),
      this.saveButton,
      this.progress,
    );
    const fields = element('div', 'fields', argsField, alongsideField(state, site), repeatField, limitField);
    const side = element(
      'div',
      'card side',
      element('p', 'eyebrow', 'Machines'),
      machinePanel(state.machines, site),
      fields,
      actions,
      this.status,
    );
    this.node = element('main', '', element('div', 'bench', this.program.node, side), this.results);
  }

  /** Starts a run, in place of any that is under way. */
  run(): void {
    this.running?.replies.unsubscribe();
    this.program.showFailure(undefined);
    const job = this.attempt(() => this.job());
    if (!job) return;
    this.remember();
    this.showBusy(true);
    this.status.textContent = 'Starting…';
    const cancel = new AbortController();
    const replies = startJob(this.workerUrl, job, cancel.signal).subscribe((reply) => {
      if (reply.kind === 'progress') this.showProgress(job, reply);
      else if (reply.kind === 'done') this.showOutcome(reply);
      else this.showFailure(reply);
    });
    this.running = { cancel, replies };
  }

  showFailure(failure: Failure): void {
    this.showBusy(false);
    this.results.classList.add('stale');
    this.status.textContent = 'Nothing ran.';
    this.program.showFailure(failure);
  }

  /** Shows a fault in the reader's input, if `action` finds one. */
  private attempt<Value>(action: () => Value): Value | undefined {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.showFailure({ message: error.message });
      return undefined;
    }
  }

  private job(): Job {
    const { state, inputs } = this;
    state.args = inputs.args.value;
    state.repeat = countIn(inputs.repeat, 'Repeat');
    state.maxInstructions = countIn(inputs.limit, 'The instruction limit') ?? DEFAULT_LIMIT;
    const { file } = this.program;
    const main = { name: file?.name ?? state.name, program: file?.bytes ?? state.text };
    const configs = configsOf(state.machines, this.site);
    return {
      ...main,
      alongside: alongsideOf(state, main, configs, this.site),
      args: splitArguments(state.args),
      repeat: state.repeat,
      maxInstructions: state.maxInstructions,
      configs,
    };
  }

  /** Puts the state in the address, so that reloading loses nothing. Returns whether it fits there. */
  private async remember(): Promise<boolean> {
    const fragment = await toFragment(this.state);
    history.replaceState(null, '', `#${fragment ?? ''}`);
    return fragment !== undefined;
  }

  private async share(): Promise<void> {
    if (!this.attempt(() => this.job())) return;
    if (this.program.file || !(await this.remember())) {
      this.status.textContent = 'This program does not fit in a link. Send the file, or a saved report.';
      return;
    }
    try {
      await navigator.clipboard.writeText(location.href);
      this.status.textContent = 'Copied a link to this program and these machines.';
    } catch {
      this.status.textContent = 'The link is in the address bar: copy it from there.';
    }
  }

  private async save(): Promise<void> {
    const report = this.shown?.outcome.report;
    if (report) saveFile(`${report.title}.html`, 'text/html', await reportHtml(report, this.site.reportAssets));
  }

  private showBusy(busy: boolean): void {
    this.cancelButton.disabled = !busy;
    this.progress.hidden = !busy;
    this.progress.removeAttribute('value');
    this.results.classList.toggle('stale', busy);
  }

  private showProgress({ configs, maxInstructions }: Job, { machine, instructions }: JobProgress): void {
    this.progress.value = (machine + Math.min(1, instructions / maxInstructions)) / configs.length;
    this.status.textContent = `Running on ${configs[machine].name}: ${formatCount(instructions)} instructions`;
  }

  private showOutcome(outcome: Outcome): void {
    this.shown?.view.close();
    const view = createReportView(outcome.report);
    this.shown = { outcome, view };
    this.showBusy(false);
    this.saveButton.disabled = false;
    const cancelled = outcome.report.runs.some(({ result }) => result.endedBy === 'interrupt');
    this.status.textContent = cancelled ? 'Cancelled. The report shows what ran.' : 'Done. The report is below.';
    fill(this.links, view.links);
    fill(this.results, ...guestCards(outcome), view.node);
  }
}
