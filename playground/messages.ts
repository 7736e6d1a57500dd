/** What passes between the playground's builder, its page and its worker. */
import type { MachineConfig } from '../pipelines/config/schema.ts';
import type { RetiredState } from '../src/core/guest.ts';
import type { PageAssets } from '../viz/document.ts';
import type { PageData } from '../viz/report.ts';

export interface Example {
  readonly name: string;
  readonly summary: string;
  readonly text: string;
}

/** All that the page carries besides its script, so that it is one file and works from any host or none. */
export interface Site {
  /** The first is shown at the start. */
  readonly examples: readonly Example[];
  /** YAML by name. */
  readonly presets: Readonly<Record<string, string>>;
  readonly defaultMachines: readonly string[];
  readonly workerScript: string;
  /** For saving a report as a page of its own. */
  readonly reportAssets: PageAssets;
}

export interface Job {
  readonly name: string;
  /** Assembly text, or a dropped file. */
  readonly program: string | Uint8Array;
  /** Another program, for a logical processor of its own. */
  readonly alongside?: Pick<Job, 'name' | 'program'>;
  readonly args: readonly string[];
  readonly repeat?: number;
  readonly maxInstructions: number;
  readonly configs: readonly MachineConfig[];
}

export type Request = { readonly kind: 'run'; readonly job: Job } | { readonly kind: 'cancel' };

export interface Outcome {
  readonly report: PageData;
  /** For each of the report's runs. */
  readonly guests: readonly { readonly output: string; readonly state: RetiredState }[];
}

export interface Failure {
  readonly message: string;
  /** In the program's text, from 1. */
  readonly line?: number;
}

export interface JobProgress {
  /** Index into the job's configs. */
  readonly machine: number;
  readonly instructions: number;
}

export type Reply =
  | ({ readonly kind: 'progress' } & JobProgress)
  | ({ readonly kind: 'done' } & Outcome)
  | ({ readonly kind: 'failed' } & Failure);
