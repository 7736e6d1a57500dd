/** The loads and stores that go around an instruction's operation. */
import { Flow, type Instruction, isLocked } from '../../src/decode/instruction.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Barrier, UopKind } from '../../src/stream/uops.ts';
import type { Access } from './accesses.ts';
import type { Dataflow } from './dataflow.ts';
import type { Touch } from './flow.ts';
import type { CrackingRules } from './rules.ts';
import { createUop, type DraftUop, dataBitsOf, ticks } from './uop.ts';
import { HIGH } from './values.ts';

const PREFETCH_LEVELS = new Map(Object.entries({ prefetchnta: 1, prefetcht0: 1, prefetcht1: 2, prefetcht2: 2 }));
const VECTOR_EXTENSIONS = new Set(['mmx', 'sse', 'sse2', 'sse3']);

/** FXSAVE's area is 512 bytes, of which the state with eight XMM registers fills this many. */
const MOST_BYTES_MOVED = 288;

function names({ operands }: Instruction, file: 'mmx' | 'xmm'): boolean {
  return operands.some((operand) => operand.kind === 'register' && operand.file === file);
}

function movesFloats(instruction: Instruction): boolean {
  const { extension } = instruction;
  if (extension === 'x87') return true;
  return VECTOR_EXTENSIONS.has(extension) && (names(instruction, 'mmx') || names(instruction, 'xmm'));
}

export class MemoryUops {
  readonly loads: DraftUop[] = [];
  readonly stores: DraftUop[] = [];
  readonly touches: Touch[] = [];

  /** A value that `operation` does not read or write comes straight from a load, or goes straight to a store. */
  constructor(
    private readonly rules: CrackingRules,
    private readonly instruction: Instruction,
    private readonly dataflow: Dataflow,
    private readonly operation: readonly DraftUop[],
    accesses: readonly Access[],
  ) {
    accesses.forEach((access, index) => {
      if (!access.write) this.addLoads(access, index);
    });
    accesses.forEach((access, index) => {
      if (access.write) this.addStores(access, index);
    });
  }

  /** A fused pair has no room for an immediate, and XMM operations never fuse (Fog 7.6). */
  fuseLoad(): void {
    const { instruction, operation } = this;
    if (!this.rules.config.frontend.microFusion) return;
    if (this.loads.length !== 1 || this.stores.length > 0 || operation.length === 0) return;
    const hasImmediate = instruction.operands.some((operand) => operand.kind === 'immediate');
    operation[0].fused = !hasImmediate && !names(instruction, 'xmm');
  }

  lockLoad(): void {
    const [load] = this.loads;
    if (!load || !isLocked(this.instruction)) return;
    load.barrier = Barrier.Memory;
    load.cause = Cause.Locked;
    load.latency += ticks(this.rules.table.lockLatency);
  }

  private uop(name: string, kind: UopKind, unit: string, latency: number): DraftUop {
    return createUop(this.instruction, name, kind, this.rules.unit(unit), ticks(latency));
  }

  private addressed(name: string, kind: UopKind, access: Access, index: number, offset: number): DraftUop {
    const isStore = kind === UopKind.StoreAddress;
    const uop = this.uop(name, kind, isStore ? 'storeAddress' : 'load', isStore ? 1 : 0);
    uop.sources = access.addressRegisters.slice();
    uop.size = Math.min(this.dataflow.pieceBytes, access.size - offset);
    uop.dataBits = access.displacement === 0 ? 0 : dataBitsOf(access.displacement);
    this.touches.push({ uop, access: index, offset });
    return uop;
  }

  private addLoads(access: Access, index: number): void {
    const { instruction, dataflow } = this;
    if (instruction.mnemonic === 'clflush' || PREFETCH_LEVELS.has(instruction.mnemonic)) {
      this.loads.push(this.cacheControl(access, index));
      return;
    }
    for (let offset = 0; offset < Math.min(access.size, MOST_BYTES_MOVED); offset += dataflow.pieceBytes) {
      const load = this.addressed('load', UopKind.Load, access, index, offset);
      load.destinations = dataflow.resolve([this.loadTarget(access) + (offset > 0 ? HIGH : '')]);
      if (movesFloats(instruction)) load.latency = ticks(this.rules.table.floatLoadLatency);
      this.loads.push(load);
    }
  }

  private loadTarget({ name, item }: Access): string {
    const { dataflow, operation } = this;
    const output: string | undefined = dataflow.effect.writes[item];
    if (output === undefined || output === 'stack' || dataflow.values.memory(output) !== undefined) return name;
    const isConsumed = (register: number): boolean => operation.some((uop) => uop.sources.includes(register));
    return dataflow.resolve([name, name + HIGH]).some(isConsumed) ? name : output;
  }

  private cacheControl(access: Access, index: number): DraftUop {
    const { mnemonic } = this.instruction;
    const { prefetchesToL1, addLatency } = this.rules.table;
    const level = PREFETCH_LEVELS.get(mnemonic);
    if (level && !this.rules.has('sse')) return this.uop('nop', UopKind.Compute, 'alu', addLatency);
    const uop = level
      ? this.addressed('prefetch', UopKind.Prefetch, access, index, 0)
      : this.addressed('flush line', UopKind.FlushLine, access, index, 0);
    uop.destinations = this.dataflow.resolve([access.name]);
    if (level) uop.prefetchLevel = prefetchesToL1 ? level : 2;
    uop.nonTemporal = prefetchesToL1 && mnemonic === 'prefetchnta';
    return uop;
  }

  private addStores(access: Access, index: number): void {
    const { table } = this.rules;
    const { pieceBytes, effect } = this.dataflow;
    const latency = table.storeLatency + (movesFloats(this.instruction) ? table.floatStoreLatency : 0);
    for (let offset = 0; offset < Math.min(access.size, MOST_BYTES_MOVED); offset += pieceBytes) {
      const address = this.addressed('store address', UopKind.StoreAddress, access, index, offset);
      const data = this.uop('store data', UopKind.StoreData, 'storeData', latency);
      address.nonTemporal = effect.nonTemporal ?? false;
      data.sources = this.storedValue(access, offset > 0 ? HIGH : '');
      data.fused = this.fusesStore(access, data);
      this.stores.push(address, data);
    }
  }

  private storedValue({ name, item }: Access, half: string): number[] {
    const { dataflow, operation } = this;
    const isComputed = (register: number): boolean => operation.some((uop) => uop.destinations.includes(register));
    const computed = dataflow.resolve([name + half, name]).find(isComputed);
    if (computed !== undefined) return [computed];
    // A call stores its return address, which is a constant.
    if (this.instruction.flow !== Flow.Next) return [];
    const { items, reads } = dataflow.effect;
    return dataflow.resolve(items ? reads.slice(item, item + 1) : [`in${half}`]);
  }

  private fusesStore(access: Access, data: DraftUop): boolean {
    const isPlain = !movesFloats(this.instruction) && (access.name === 'stack' || !this.instruction.hasSib);
    if (isPlain && this.rules.table.fusesPlainStores) return true;
    return this.rules.config.frontend.microFusion && data.sources.length > 0;
  }
}
