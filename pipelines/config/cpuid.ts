/** What CPUID says of a machine. Leaf layouts: Intel volume 2, CPUID. */

import type { Extension } from '../../src/decode/instruction.ts';
import type { CpuidResult, ProcessorModel } from '../../src/stream/model.ts';
import { processorCount, topologyOf } from '../../src/stream/topology.ts';
import { cacheDescriptors } from './descriptors.ts';
import type { MachineConfig } from './schema.ts';

type Leaves = Record<string, CpuidResult>;
type FeatureBits = Partial<Record<Extension, number>>;

const EDX_BITS: FeatureBits = { sep: 11, clflush: 19, mmx: 23, fxsr: 24, sse: 25, sse2: 26 };
const ECX_BITS: FeatureBits = { sse3: 0, monitor: 3, cx16: 13 };
/** Says only that leaf 1's count of logical processors is valid, so a dual core has it too. */
const HYPER_THREADING_BIT = 1 << 28;
const LONG_MODE_BIT = 1 << 29;
const EXECUTE_DISABLE_BIT = 1 << 20;
const FIRST_EXTENDED_LEAF = 0x80000000;
const ZEROS: CpuidResult = [0, 0, 0, 0];

/** The earliest of the headline presets that has each extension. */
export const PRESET_WITH: Record<Extension, string> = {
  mmx: 'p6',
  sep: 'p6',
  fxsr: 'p6',
  sse: 'p6',
  sse2: 'netburst',
  clflush: 'netburst',
  sse3: 'prescott',
  monitor: 'prescott',
  cx16: 'prescott',
  em64t: 'prescott',
};

/** Little-endian registers from sixteen bytes or characters; what is missing is zero. */
function pack(content: string | readonly number[]): CpuidResult {
  const bytes = new Uint8Array(16);
  bytes.set(typeof content === 'string' ? [...content].map((letter) => letter.charCodeAt(0)) : content);
  const view = new DataView(bytes.buffer);
  const word = (index: number): number => view.getUint32(4 * index, true);
  return [word(0), word(1), word(2), word(3)];
}

function features(config: MachineConfig, bits: FeatureBits, others: number): number {
  return (
    config.extensions.reduce((all, name) => (bits[name] === undefined ? all : all | (1 << bits[name])), others) >>> 0
  );
}

function featureLeaf(config: MachineConfig): CpuidResult {
  const { cpuid, extensions, memory } = config;
  const topology = topologyOf(config);
  const flushQuadwords = extensions.includes('clflush') ? memory.l1d.lineBytes / 8 : 0;
  const otherEdx = cpuid.otherFeaturesEdx | (processorCount(topology) > 1 ? HYPER_THREADING_BIT : 0);
  const logicalProcessors = otherEdx & HYPER_THREADING_BIT ? processorCount(topology) : 0;
  return [
    cpuid.signature,
    cpuid.brandIndex | (flushQuadwords << 8) | (logicalProcessors << 16),
    features(config, ECX_BITS, cpuid.otherFeaturesEcx),
    features(config, EDX_BITS, otherEdx),
  ];
}

/** Leaf 4, which unlike leaf 2 can describe any geometry. */
function cacheLeaves(config: MachineConfig): Leaves {
  const { memory } = config;
  const topology = topologyOf(config);
  const [DATA, UNIFIED, SELF_INITIALISING] = [1, 3, 0x100];
  const sharing = ((topology.threadsPerCore - 1) << 14) | ((topology.cores - 1) << 26);
  const caches = [{ ...memory.l1d, sectors: 1 }, memory.l2, memory.l3].filter((cache) => cache !== null);
  const subleaves = caches.map(({ sizeKiB, ways, lineBytes, sectors }, index): [string, CpuidResult] => [
    `4.${index}`,
    [
      (index === 0 ? DATA : UNIFIED) | ((index + 1) << 5) | SELF_INITIALISING | sharing,
      (lineBytes - 1) | ((sectors - 1) << 12) | ((ways - 1) << 22),
      (sizeKiB * 1024) / (ways * lineBytes * sectors) - 1,
      0,
    ],
  ]);
  return { '4': ZEROS, ...Object.fromEntries(subleaves) };
}

function basicLeaves(config: MachineConfig): Leaves {
  const { maxLeaf } = config.cpuid;
  const [ebx, edx, ecx] = pack('GenuineIntel');
  const { lineBytes } = config.memory.l1d;
  return {
    '0': [maxLeaf, ebx, ecx, edx],
    '1': featureLeaf(config),
    // The first byte says that one call gives all the descriptors.
    '2': pack([1, ...cacheDescriptors(config)]),
    ...(maxLeaf >= 3 && { '3': ZEROS }),
    ...(maxLeaf >= 4 && cacheLeaves(config)),
    ...(maxLeaf >= 5 && { '5': [lineBytes, lineBytes, 0, 0] as const }),
  };
}

function extendedLeaves({ cpuid, extensions, memory }: MachineConfig): Leaves {
  const longMode = extensions.includes('em64t');
  const { sizeKiB, ways, lineBytes } = memory.l2;
  const waysCode = ways >= 16 ? 8 : ways >= 8 ? 6 : ways >= 4 ? 4 : ways >= 2 ? 2 : 1;
  const all: CpuidResult[] = [
    [cpuid.maxExtendedLeaf, 0, 0, 0],
    [0, 0, 0, (longMode ? LONG_MODE_BIT : 0) | (cpuid.executeDisable ? EXECUTE_DISABLE_BIT : 0)],
    ...[0, 16, 32].map((start) => pack(cpuid.brand.slice(start, start + 16))),
    ZEROS,
    [0, 0, Math.min(sizeKiB, 0xffff) * 0x10000 + (waysCode << 12) + (lineBytes & 0xff), 0],
    ZEROS,
    [cpuid.physicalAddressBits | ((longMode ? 48 : 32) << 8), 0, 0, 0],
  ];
  const present = all.slice(0, Math.max(0, cpuid.maxExtendedLeaf - FIRST_EXTENDED_LEAF + 1));
  return Object.fromEntries(present.map((leaf, index) => [(FIRST_EXTENDED_LEAF + index).toString(16), leaf]));
}

/** The architectural side of a machine. CPUID describes `shown`; what can run still follows `config`. */
export function processorModel(config: MachineConfig, shown: MachineConfig = config): ProcessorModel {
  return {
    name: config.name,
    extensions: config.extensions,
    denormalsAreZero: config.denormalsAreZero,
    cpuid: { ...basicLeaves(shown), ...extendedLeaves(shown) },
    presetWith: PRESET_WITH,
  };
}
