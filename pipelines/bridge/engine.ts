/** Starts the compiled engine. These two interfaces mirror engine/index.ts and engine/host.ts. */
import { binary } from '#engine';
import { bytesOfBase64 } from '../../src/support/text.ts';
import type { Counter, Ending, Forget, PageField, UopField } from './layout.ts';

export interface Engine {
  readonly memory: WebAssembly.Memory;
  build(skipsIdleCycles: boolean): void;
  connect(processor: number, space: number, hasPaging: boolean): void;
  setPaging(processor: number, isEnabled: boolean): void;
  invalidate(processor: number, what: Forget, address: number): void;
  reserve(processor: number, count: number, isWarmup: boolean): number;
  accept(processor: number, count: number, ending: Ending): number;
  finish(): void;
  extraCycles(): number;
  counter(processor: number, which: Counter): number;
}

export interface Host {
  setting(path: string): number;
  uopField(processor: number, uop: number, field: UopField, index: number): number;
  pageField(processor: number, address: number, field: PageField, index: number): number;
  uopAt(processor: number, address: number): number;
  placeInput(processor: number, ids: number, events: number, addresses: number): void;
  emit(processor: number, columns: number, rows: number, cycles: number): void;
  stuck(processor: number, uop: number, cycle: number): never;
}

let compiled: WebAssembly.Module | undefined;

export function startEngine(host: Host): Engine {
  /** A string is in UTF-16, after its length in bytes. */
  const textAt = (start: number): string => {
    const { buffer } = engine.memory;
    const bytes = new DataView(buffer).getUint32((start >>> 0) - 4, true);
    return String.fromCharCode(...new Uint16Array(buffer, start >>> 0, bytes / 2));
  };
  const imports = { ...host, setting: (path: number) => host.setting(textAt(path)) };
  compiled ??= new WebAssembly.Module(bytesOfBase64(binary));
  const engine = new WebAssembly.Instance(compiled, { host: imports }).exports as unknown as Engine;
  return engine;
}
