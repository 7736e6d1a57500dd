/** What the reader has set up, and its form in a link. */
import { z } from 'zod';
import { resolveConfig, textSource } from '../pipelines/config/resolve.ts';
import type { MachineConfig } from '../pipelines/config/schema.ts';
import { processorCount, topologyOf } from '../src/stream/topology.ts';
import { UserError } from '../src/support/errors.ts';
import { compressText, expandText } from '../viz/document.ts';
import type { Job, Site } from './messages.ts';

export const MAX_MACHINES = 4;
export const DEFAULT_LIMIT = 10_000_000;
/** No example has this name. */
export const SAME_PROGRAM = '.';
/** Browsers and chat programs cut off links not much longer. */
const MAX_LINK_LENGTH = 60_000;

const machineChoice = z.object({
  preset: z.string(),
  /** As for `--set`: a path, and a value in YAML. */
  changes: z.array(z.object({ path: z.string(), value: z.string() })).max(200),
});

const stateSchema = z.object({
  schema: z.literal(1),
  name: z.string(),
  text: z.string(),
  machines: z.array(machineChoice).min(1).max(MAX_MACHINES),
  args: z.string(),
  /** The name of an example, or SAME_PROGRAM. */
  alongside: z.string().optional(),
  repeat: z.int().min(1).optional(),
  maxInstructions: z.int().min(1),
});

export type MachineChoice = z.infer<typeof machineChoice>;
export type State = z.infer<typeof stateSchema>;

export function initialState({ examples: [first], defaultMachines }: Site): State {
  const machines = defaultMachines.map((preset) => ({ preset, changes: [] }));
  return { schema: 1, name: `${first.name}.asm`, text: first.text, machines, args: '', maxInstructions: DEFAULT_LIMIT };
}

/** What follows the "#" of a link, or undefined if it would be too long. A browser sends that part to no server. */
export async function toFragment(state: State): Promise<string | undefined> {
  const fragment = (await compressText(JSON.stringify(state)))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '');
  return fragment.length <= MAX_LINK_LENGTH ? fragment : undefined;
}

export async function fromFragment(fragment: string): Promise<State> {
  const base64 = fragment.slice(0, MAX_LINK_LENGTH).replaceAll('-', '+').replaceAll('_', '/');
  try {
    return stateSchema.parse(JSON.parse(await expandText(base64)));
  } catch {
    throw new UserError('This link is cut short, or was made by a newer uopsim. Ask for the whole link again.');
  }
}

export function configOf({ preset, changes }: MachineChoice, { presets }: Pick<Site, 'presets'>): MachineConfig {
  return resolveConfig(
    preset,
    textSource(presets),
    changes.map(({ path, value }) => `${path}=${value}`),
  );
}

/** Named so that a report tells them apart: a changed machine has a star, and twins have numbers. */
export function configsOf(machines: readonly MachineChoice[], site: Pick<Site, 'presets'>): MachineConfig[] {
  const configs = machines.map((machine) => configOf(machine, site));
  const names = configs.map(({ name }, index) => (machines[index].changes.length > 0 ? `${name}*` : name));
  return configs.map((config, index) => {
    const { changes } = machines[index];
    const twin = names.indexOf(names[index]) !== names.lastIndexOf(names[index]);
    const changed = `${config.name} with ${changes.map(({ path, value }) => `${path}=${value}`).join(', ')}`;
    return {
      ...config,
      name: twin ? `${names[index]} #${index + 1}` : names[index],
      description: changes.length > 0 ? changed : config.description,
    };
  });
}

/** What is to run beside `main`, if anything. */
export function alongsideOf(
  { alongside }: State,
  main: Job['alongside'],
  configs: readonly MachineConfig[],
  { examples }: Pick<Site, 'examples'>,
): Job['alongside'] {
  if (alongside === undefined) return undefined;
  const single = configs.find((config) => processorCount(topologyOf(config)) === 1);
  if (single) {
    throw new UserError(
      `${single.name} has one logical processor, so nothing can run alongside. Choose northwood-ht or pentium-d.`,
    );
  }
  if (alongside === SAME_PROGRAM) return main;
  const example = examples.find(({ name }) => name === alongside);
  if (!example) throw new UserError(`There is no example '${alongside}' to run alongside. Choose another.`);
  return { name: `${example.name}.asm`, program: example.text };
}

/** Words split at spaces; quotes keep a space inside one. */
export function splitArguments(text: string): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
