/** Machines from the bundled presets and from the user's files. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize } from 'node:path';
import { type ConfigFile, resolveConfig } from '../../pipelines/config/resolve.ts';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import { UserError } from '../support/errors.ts';
import { decodeText } from '../support/text.ts';
import { ROOT } from './package.ts';
import { readWholeFile } from './whole-file.ts';

const PRESETS = join(ROOT, 'configs');
const MAX_CONFIG_MIB = 1;

export function presetNames(): string[] {
  const files = readdirSync(PRESETS).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => file.slice(0, -'.yaml'.length)).sort();
}

function readPreset(name: string): string {
  return readFileSync(join(PRESETS, `${name}.yaml`), 'utf8');
}

/** Each preset's YAML, for a front end with no file system. */
export function presetTexts(): Record<string, string> {
  return Object.fromEntries(presetNames().map((name) => [name, readPreset(name)]));
}

function readConfigFile(path: string): ConfigFile | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile() && !stats.isFIFO()) throw new Error('it is not a file');
    return { path, text: decodeText(readWholeFile(path, MAX_CONFIG_MIB, 'a config')) };
  } catch (error) {
    throw new UserError(`Cannot read the config ${path}: ${(error as Error).message}.`);
  }
}

function find(name: string, from?: ConfigFile): ConfigFile | undefined {
  const preset = name.toLowerCase();
  if (presetNames().includes(preset)) return { path: preset, text: readPreset(preset) };
  const path = from && !isAbsolute(name) ? join(dirname(from.path), name) : normalize(name);
  return readConfigFile(path) ?? readConfigFile(`${path}.yaml`);
}

/** A preset by name or a YAML or JSON file, with `path=value` overrides applied in order. */
export function loadConfig(nameOrPath: string, settings: readonly string[] = []): MachineConfig {
  return resolveConfig(nameOrPath, { find, presetNames: presetNames() }, settings);
}
