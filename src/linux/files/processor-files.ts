/** The files in /proc and /sys from which C libraries, OpenMP and programs learn what processors there are. */
import type { ProcessorModel } from '../../stream/model.ts';
import { apicIdOf, coreOf, processorCount, type Topology } from '../../stream/topology.ts';

const FOLDER = '/sys/devices/system/cpu';
const BRAND_LEAVES = ['80000002', '80000003', '80000004'];

/** Linux's names for the bits of CPUID's EDX and ECX that a process can use, by leaf, register and bit. */
// biome-ignore format: a table
const FLAGS: readonly (readonly [name: string, leaf: string, register: number, bit: number])[] = [
  ['fpu', '1', 3, 0], ['tsc', '1', 3, 4], ['cx8', '1', 3, 8], ['sep', '1', 3, 11], ['cmov', '1', 3, 15],
  ['clflush', '1', 3, 19], ['mmx', '1', 3, 23], ['fxsr', '1', 3, 24], ['sse', '1', 3, 25], ['sse2', '1', 3, 26],
  ['ht', '1', 3, 28], ['lm', '80000001', 3, 29], ['pni', '1', 2, 0], ['cx16', '1', 2, 13],
];

function brandOf({ cpuid, name }: ProcessorModel): string {
  const words = Uint32Array.from(BRAND_LEAVES.flatMap((leaf) => cpuid[leaf] ?? []));
  return new TextDecoder().decode(words).replaceAll('\0', '').trim() || name;
}

function describe(model: ProcessorModel, topology: Topology, hertz: number, processor: number): string {
  const [signature] = model.cpuid['1'];
  const flags = FLAGS.filter(([, leaf, register, bit]) => ((model.cpuid[leaf]?.[register] ?? 0) >>> bit) & 1);
  const fields = {
    processor,
    vendor_id: 'GenuineIntel',
    'cpu family': (signature >> 8) & 15,
    'model\t': (signature >> 4) & 15,
    'model name': brandOf(model),
    stepping: signature & 15,
    'cpu MHz\t': (hertz / 1e6).toFixed(3),
    'physical id': 0,
    siblings: processorCount(topology),
    'core id\t': coreOf(topology, processor),
    'cpu cores': topology.cores,
    'apicid\t': apicIdOf(topology, processor),
    'flags\t': flags.map(([name]) => name).join(' '),
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}\t: ${value}\n`);
  return `${lines.join('')}\n`;
}

/** In the kernel's form, such as "0-3" or "0,2". */
function listOf(numbers: readonly number[]): string {
  const [first, last] = [numbers[0], numbers[numbers.length - 1]];
  return `${last > first && last - first === numbers.length - 1 ? `${first}-${last}` : numbers.join(',')}\n`;
}

/** Texts by path. */
export function processorFiles(model: ProcessorModel, topology: Topology, hertz: number): Map<string, () => string> {
  const all = Array.from({ length: processorCount(topology) }, (_, processor) => processor);
  const files = new Map<string, () => string>();
  for (const name of ['online', 'possible', 'present']) files.set(`${FOLDER}/${name}`, () => listOf(all));
  files.set('/proc/cpuinfo', () => all.map((processor) => describe(model, topology, hertz, processor)).join(''));
  for (const processor of all) {
    const core = coreOf(topology, processor);
    const folder = `${FOLDER}/cpu${processor}/topology`;
    files.set(`${folder}/core_id`, () => `${core}\n`);
    files.set(`${folder}/physical_package_id`, () => '0\n');
    files.set(`${folder}/core_siblings_list`, () => listOf(all));
    files.set(`${folder}/thread_siblings_list`, () => listOf(all.filter((other) => coreOf(topology, other) === core)));
  }
  return files;
}
