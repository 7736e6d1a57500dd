/** The board's memory map: RAM from address 0, a ROM that ends both at 1 MiB and at 4 GiB, and each processor's local APIC. */
import { FOUR_GIB, PAGE_SIZE, pageOf } from '../core/linear.ts';
import type { PhysicalMemory } from '../core/privileged/platform.ts';
import { APIC_ADDRESS } from './local-apic.ts';

export const MIB = 2 ** 20;
/** As in QEMU. */
export const RAM_BYTES = 128 * MIB;
/** RAM under 1 MiB that is free for use; video memory and ROMs follow. */
export const LOW_RAM_BYTES = 640 * 1024;
const VIDEO_END = 0xc0000;

/** After the unused frame come a page of ones, for reads of nothing, and one that takes writes to nothing. */
const ONES = PAGE_SIZE;
const SINK = 2 * PAGE_SIZE;
const RAM = 3 * PAGE_SIZE;
const ROM = RAM + RAM_BYTES;

/** Memory as a processor with a local APIC sees it. */
export interface ApicWindow extends PhysicalMemory {
  /** The page that it reads at the APIC's address, and the one that takes its writes there. */
  readonly shown: DataView;
  readonly written: DataView;
}

export class BoardMemory implements PhysicalMemory {
  readonly bytes: Uint8Array;
  /** The A20 gate. While it is shut, bit 20 of every address is taken as 0. */
  passesA20 = true;

  private readonly romBytes: number;
  /** The pages of RAM that may hold something other than zeros. */
  private readonly usedPages = new Set<number>();

  constructor(rom: Uint8Array, processors: number) {
    this.romBytes = rom.length;
    this.bytes = new Uint8Array(this.apicFrame(processors)).fill(0xff, ONES, SINK);
    this.bytes.set(rom, ROM);
  }

  apicWindow(processor: number): ApicWindow {
    const { bytes } = this;
    const shown = this.apicFrame(processor);
    const written = shown + PAGE_SIZE;
    return {
      bytes,
      shown: new DataView(bytes.buffer, shown, PAGE_SIZE),
      written: new DataView(bytes.buffer, written, PAGE_SIZE),
      frameOf: (address, isWrite) => {
        if (pageOf(address) !== pageOf(APIC_ADDRESS)) return this.frameOf(address, isWrite);
        return isWrite ? written : shown;
      },
      pages: () => this.pages(),
    };
  }

  /** For a loader, before anything runs. The bytes must lie in RAM. */
  load(address: number, source: ArrayBufferView): void {
    this.bytes.set(new Uint8Array(source.buffer, source.byteOffset, source.byteLength), RAM + address);
    for (let page = pageOf(address); page <= pageOf(address + source.byteLength - 1); page++) this.usedPages.add(page);
  }

  get usedVideoMemory(): boolean {
    return this.bytes.subarray(RAM + LOW_RAM_BYTES, RAM + VIDEO_END).some((byte) => byte !== 0);
  }

  frameOf(address: number, isWrite: boolean): number {
    const page = address - (address % PAGE_SIZE) - (this.passesA20 ? 0 : address & MIB);
    const belowEnd = (page < MIB ? MIB : FOUR_GIB) - page;
    if (belowEnd > 0 && belowEnd <= this.romBytes) return isWrite ? SINK : ROM + this.romBytes - belowEnd;
    if (page >= RAM_BYTES) return isWrite ? SINK : ONES;
    if (isWrite) this.usedPages.add(pageOf(page));
    return RAM + page;
  }

  pages(): [number, number][] {
    return [...this.usedPages].sort((a, b) => a - b).map((page) => [page, RAM + page * PAGE_SIZE]);
  }

  /** Two frames for each processor follow the ROM. */
  private apicFrame(processor: number): number {
    return ROM + this.romBytes + 2 * PAGE_SIZE * processor;
  }
}
