/** Turns config files, their `extends` chain and `--set` overrides into one checked machine. */
import { parseDocument, visit } from 'yaml';
import { suggestion, UserError } from '../../src/support/errors.ts';
import { checkConfig, isSection, type Layer, type Section } from './check.ts';
import type { MachineConfig } from './schema.ts';

export interface ConfigFile {
  /** Tells files apart, and names this one in messages. */
  readonly path: string;
  readonly text: string;
}

export interface ConfigSource {
  /** A preset or a file; `from` is the file whose `extends` named it. */
  find(name: string, from?: ConfigFile): ConfigFile | undefined;
  readonly presetNames: readonly string[];
}

const MAX_EXTENDS_DEPTH = 32;

/** A source with no files behind it, only texts by name. */
export function textSource(texts: Readonly<Record<string, string>>): ConfigSource {
  return {
    find: (name) => (Object.hasOwn(texts, name) ? { path: name, text: texts[name] } : undefined),
    presetNames: Object.keys(texts),
  };
}

function parseYaml(text: string, origin: string): unknown {
  const document = parseDocument(text, { logLevel: 'silent' });
  const [error] = document.errors;
  if (error) throw new UserError(`${origin}: ${error.message.trimEnd()}`);
  visit(document, {
    Alias(_, alias, parents) {
      if (!parents.some((parent) => parent === alias.resolve(document))) return;
      throw new UserError(`${origin}: the alias *${alias.source} is within the value that it stands for.`);
    },
  });
  try {
    return document.toJS();
  } catch (cause) {
    throw new UserError(`${origin}: ${(cause as Error).message}`);
  }
}

/** Text copied from a web page can have no-break spaces in its indentation and around its colons. */
function withPlainSpaces(text: string): string {
  return text.replace(/^[ \u00a0]*(?:[\w$]+[ \u00a0]*:[ \u00a0]*)?/gm, (start) => start.replaceAll('\u00a0', ' '));
}

function readLayer(file: ConfigFile): { layer: Layer; parent?: string } {
  const parsed = parseYaml(withPlainSpaces(file.text), file.path);
  if (!isSection(parsed)) {
    throw new UserError(`${file.path}: expected keys and values, such as "extends: p6" and "clockMHz: 1400".`);
  }
  const { extends: parent, $schema: _forEditors, ...values } = parsed;
  if (parent !== undefined && typeof parent !== 'string') {
    throw new UserError(`${file.path}: extends must name one preset or file.`);
  }
  if (typeof values.schema === 'number' && values.schema > 1) {
    throw new UserError(
      `${file.path} is in config format ${values.schema}, and this uopsim reads format 1. Upgrade uopsim.`,
    );
  }
  return { layer: { origin: file.path, values }, parent };
}

/** The named file and its ancestors, the most basic first. */
function readChain(name: string, source: ConfigSource): Layer[] {
  const layers: Layer[] = [];
  let file: ConfigFile | undefined;
  for (let next: string | undefined = name; next !== undefined; ) {
    const where: string = file ? `${file.path}: extends: ` : '';
    file = source.find(next, file);
    if (!file) {
      const hint = suggestion(next, source.presetNames) || ` The presets are ${source.presetNames.join(', ')}.`;
      throw new UserError(`${where}there is no preset or config file '${next}'.${hint}`);
    }
    const { path } = file;
    if (layers.some((layer) => layer.origin === path))
      throw new UserError(`${where}'${next}' ends up extending itself.`);
    if (layers.length === MAX_EXTENDS_DEPTH) throw new UserError(`${where}more than ${MAX_EXTENDS_DEPTH} files deep.`);
    const { layer, parent } = readLayer(file);
    layers.unshift(layer);
    next = parent;
  }
  return layers;
}

function overrideLayer(setting: string): Layer {
  const origin = `--set ${setting}`;
  const [, path, text] = /^\s*([^=\s]+)\s*=(.*\S.*)$/s.exec(setting) ?? [];
  if (!path) throw new UserError(`${origin}: expected path=value, such as backend.robSize=64.`);
  const values = path.split('.').reduceRight((inner, key) => ({ [key]: inner }), parseYaml(text, origin));
  return { origin, values: values as Section };
}

/** Sections merge key by key; lists and plain values replace. */
function merge(base: unknown, over: unknown): unknown {
  if (!isSection(base) || !isSection(over)) return over;
  const merged = Object.entries(over).map(([key, value]) => [key, merge(base[key], value)]);
  return { ...base, ...Object.fromEntries(merged) };
}

function fileStem(path: string): string {
  return path
    .replace(/^.*[\\/]/, '')
    .replace(/(?<=.)\.(ya?ml|json)$/i, '')
    .slice(0, 100);
}

/** Each setting is `path=value`, with the value in YAML. */
export function resolveConfig(name: string, source: ConfigSource, settings: readonly string[] = []): MachineConfig {
  const chain = readChain(name, source);
  const own = chain[chain.length - 1];
  // A machine is named for its own file, not for the one that it extends.
  chain[chain.length - 1] = { ...own, values: { name: fileStem(own.origin), ...own.values } };
  const layers = [...chain, ...settings.map(overrideLayer)];
  const merged = layers.reduce<unknown>((base, layer) => merge(base, layer.values), { schema: 1, description: '' });
  return checkConfig(merged, layers);
}
