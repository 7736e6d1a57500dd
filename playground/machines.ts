/** The panel where machines are chosen and their parameters changed. It edits the list that it is given. */
import { groups } from 'd3';
import { UserError } from '../src/support/errors.ts';
import { button, element, fill, iconButton, option } from '../viz/charts/dom.ts';
import type { Site } from './messages.ts';
import { type Parameter, parametersOf } from './parameters.ts';
import { configOf, MAX_MACHINES, type MachineChoice } from './state.ts';

type Change = MachineChoice['changes'][number];

/** Why a machine cannot be built, or nothing. */
function faultOf(machine: MachineChoice, site: Site): string {
  try {
    configOf(machine, site);
    return '';
  } catch (error) {
    if (error instanceof UserError) return error.message.replaceAll('--set ', '');
    throw error;
  }
}

function changeRow(
  change: Change,
  parameter: Parameter | undefined,
  onEdit: () => void,
  onRemove: () => void,
): HTMLElement {
  const choices = parameter?.choices?.map((choice) => option(choice));
  const input = choices ? element('select', '', ...choices) : Object.assign(element('input'), { type: 'text' });
  Object.assign(input, { value: change.value, ariaLabel: change.path });
  input.addEventListener('input', () => {
    change.value = input.value;
    onEdit();
  });
  const about = element('span', 'where', parameter && `${parameter.about} Was ${parameter.value}.`);
  const name = element('span', '', element('code', '', change.path), about);
  return element('li', '', name, input, iconButton('×', `Undo the change to ${change.path}`, onRemove));
}

function parameterMenu(parameters: readonly Parameter[], onPick: (parameter: Parameter) => void): HTMLElement {
  const sections = groups(parameters, ({ path }) => path.split('.').slice(0, -1).slice(0, 2).join('.') || 'machine');
  const menu = element('select', 'parameters', option('', 'Change a parameter…'));
  menu.ariaLabel = 'Change a parameter';
  for (const [label, members] of sections) {
    const options = members.map(({ path, value }) => option(path, `${path} = ${value}`));
    menu.append(Object.assign(element('optgroup', '', ...options), { label }));
  }
  menu.addEventListener('change', () => onPick(parameters.find(({ path }) => path === menu.value) as Parameter));
  return menu;
}

function machineEntry(machine: MachineChoice, site: Site, onRemove: (() => void) | undefined): HTMLElement {
  const entry = element('div', 'machine');
  const presets = element('select', 'preset', ...Object.keys(site.presets).map((name) => option(name)));
  Object.assign(presets, { value: machine.preset, ariaLabel: 'Machine' });
  const [description, rest] = [element('span', 'muted description'), element('div')];
  const fault = element('p', 'fault');
  const check = (): void => fill(fault, faultOf(machine, site));

  const draw = (): void => {
    // A link may name a preset that this copy lacks.
    const base = Object.hasOwn(site.presets, machine.preset) ? configOf({ ...machine, changes: [] }, site) : undefined;
    const parameters = base ? parametersOf(base) : [];
    const rows = machine.changes.map((change, index) =>
      changeRow(
        change,
        parameters.find(({ path }) => path === change.path),
        check,
        () => {
          machine.changes.splice(index, 1);
          draw();
        },
      ),
    );
    const unchanged = parameters.filter(({ path }) => !machine.changes.some((change) => change.path === path));
    const menu = parameterMenu(unchanged, ({ path, value }) => {
      machine.changes.push({ path, value });
      draw();
      rest.querySelector<HTMLElement>('li:last-child :is(input, select)')?.focus();
    });
    fill(description, base?.description);
    fill(rest, element('ul', 'changes', ...rows), fault, menu);
    check();
  };
  presets.addEventListener('change', () => {
    machine.preset = presets.value;
    draw();
  });
  draw();
  entry.append(
    element('div', 'heading', presets, description, onRemove && iconButton('×', 'Remove this machine', onRemove)),
    rest,
  );
  return entry;
}

export function machinePanel(machines: MachineChoice[], site: Site): HTMLElement {
  const panel = element('div', 'machines');
  const draw = (): void => {
    const remove = (index: number) => (): void => {
      machines.splice(index, 1);
      draw();
    };
    const add = button('more', 'Add a machine', () => {
      machines.push({ preset: machines[0].preset, changes: [] });
      draw();
    });
    const entries = machines.map((machine, index) =>
      machineEntry(machine, site, machines.length > 1 ? remove(index) : undefined),
    );
    fill(panel, ...entries, machines.length < MAX_MACHINES && add);
  };
  draw();
  return panel;
}
