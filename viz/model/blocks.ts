/** The machine as tiers of blocks, from fetch at the top to memory at the bottom, each with the rows that it holds. */
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import { Mark, type Structure } from '../../src/stream/timing.ts';
import type { Contents } from './contents.ts';
import { capitalized, counted } from './format.ts';
import type { Run } from './run.ts';
import type { Stretch } from './stretch.ts';

export interface Block {
  readonly title: string;
  /** Its size or speed. */
  readonly note: string;
  /** More, for a tooltip. */
  readonly about?: string;
  readonly rows: readonly number[];
  /** The entries of a structure, drawn whether used or not. */
  readonly capacity?: number;
  /** The entries that this thread may use now, if that is fewer. */
  readonly share?: number;
  /** Its rows are shown by name, and not as cells. */
  readonly named?: boolean;
  /** Its share of the tier's width. */
  readonly weight: number;
}

export interface Tier {
  readonly label: string;
  readonly blocks: readonly Block[];
}

function sizeText(sizeKiB: number): string {
  return sizeKiB >= 1024 ? `${sizeKiB / 1024} MiB` : `${sizeKiB} KiB`;
}

type Having = (rows: readonly number[], test: (has: (mark: Mark) => boolean) => boolean) => number[];

function fetchBlocks({ frontend, memory }: MachineConfig, { frontEnd }: Contents, having: Having): Block[] {
  const { traceCache, decoders, fetchBytes, romUopsPerCycle } = frontend;
  const source = memory.l1i ? `a ${sizeText(memory.l1i.sizeKiB)} code cache` : 'L2';
  const blocks: Block[] = [
    {
      title: decoders.widths.length > 1 ? 'Decoders' : 'Decoder',
      note: `${decoders.widths.join('-')} uops, from ${source}`,
      about: `Fetches ${fetchBytes} bytes a cycle. The figures are the most uops that each decoder emits for one instruction.`,
      rows: having(frontEnd, (has) => !has(Mark.FromTraceCache | Mark.FromRom)),
      weight: 3,
    },
    {
      title: 'Microcode ROM',
      note: `${romUopsPerCycle} uops a cycle`,
      rows: having(frontEnd, (has) => has(Mark.FromRom)),
      weight: 2,
    },
  ];
  if (traceCache) {
    blocks.unshift({
      title: 'Trace cache',
      note: `${traceCache.lines} lines of ${traceCache.slotsPerLine} uops`,
      rows: having(frontEnd, (has) => has(Mark.FromTraceCache) && !has(Mark.FromRom)),
      weight: 3,
    });
  }
  return blocks;
}

/** A load is shown at the level that its data is coming from. */
function cacheBlocks({ memory }: MachineConfig, { executing }: Contents, having: Having): Block[] {
  const loads = having(executing, (has) => has(Mark.Load));
  const level = (title: string, cache: { sizeKiB: number; latency: number }, rows: number[]): Block => ({
    title,
    note: `${sizeText(cache.sizeKiB)}, ${cache.latency} cycles`,
    rows,
    weight: 1,
  });
  const dram = `${memory.dramLatencyNs} ns`;
  return [
    level(
      'L1 data cache',
      memory.l1d,
      having(loads, (has) => !has(Mark.L1Miss | Mark.L2Miss)),
    ),
    level(
      'L2 cache',
      memory.l2,
      having(loads, (has) => has(Mark.L1Miss) && !has(Mark.L2Miss)),
    ),
    {
      title: memory.l3 ? 'L3 and DRAM' : 'DRAM',
      note: memory.l3 ? `${sizeText(memory.l3.sizeKiB)}; ${dram}` : dram,
      rows: having(loads, (has) => has(Mark.L2Miss)),
      weight: 1,
    },
  ];
}

/** The stream does not name a structure's role, but the times between which it is held give it away. */
function roleOf({ key, from, to }: Structure): 'queue' | 'reorder' | 'scheduler' | 'buffer' {
  if (from === 'fetched' || from === 'queued') return 'queue';
  if (to === 'issued' || to === 'dispatched') return 'scheduler';
  return key === 'rob' ? 'reorder' : 'buffer';
}

/** Tiers that a machine has nothing for are left out. With `isShared`, the other thread of the core is running. */
export function tiersOf(
  { machine, result: { config } }: Run,
  stretch: Stretch,
  contents: Contents,
  isShared = false,
): Tier[] {
  const having: Having = (rows, test) => rows.filter((row) => test((mark) => stretch.has(row, mark)));
  const structures = (role: ReturnType<typeof roleOf>): Block[] =>
    machine.structures.flatMap((structure, index) => {
      const { label, capacity, partitioned } = structure;
      const rows = contents.structures[index];
      const share = partitioned && isShared ? capacity >> 1 : undefined;
      const note = `${rows.length} of ${share ?? capacity}`;
      return roleOf(structure) === role
        ? [{ title: capitalized(label), note, rows, capacity, share, weight: capacity + 24 }]
        : [];
    });
  const perCycle = (title: string, rows: number[], width?: number): Block => ({
    title,
    note: width === undefined ? 'this cycle' : `${rows.length} of ${width} this cycle`,
    rows,
    capacity: width,
    weight: 30,
  });
  const ports = machine.ports.map(({ name, units, startsPerCycle }, port) => ({
    title: startsPerCycle > 1 ? `${name} ×${startsPerCycle}` : name,
    note: units.join(', '),
    about: `Starts ${counted(startsPerCycle, 'uop')} a cycle.`,
    rows: contents.ports[port],
    named: true,
    weight: 1,
  }));
  const plain = (title: string, rows: number[]): Block[] => [{ title, note: '', rows, weight: 1 }];
  const tiers = [
    { label: 'Fetch', blocks: config ? fetchBlocks(config, contents, having) : plain('Front end', contents.frontEnd) },
    { label: 'Allocate', blocks: [...structures('queue'), perCycle('Renamer', contents.allocating, machine.width)] },
    { label: 'Schedule', blocks: structures('scheduler') },
    { label: 'Execute', blocks: ports.length > 0 ? ports : plain('Units', contents.executing) },
    { label: 'Memory', blocks: structures('buffer') },
    { label: '', blocks: config ? cacheBlocks(config, contents, having) : [] },
    {
      label: 'Retire',
      blocks: [
        ...structures('reorder').map((block) => ({ ...block, weight: 80 })),
        perCycle('Retiring', contents.retiring, config?.backend.retireWidth),
      ],
    },
  ];
  return tiers.filter(({ blocks }) => blocks.length > 0);
}
