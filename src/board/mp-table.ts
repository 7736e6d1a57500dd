/** The table in ROM that lists the processors (Intel's MultiProcessor Specification 1.4, chapter 4). */
import type { CpuidResult } from '../stream/model.ts';
import { APIC_ADDRESS, APIC_VERSION } from './local-apic.ts';

enum Entry {
  Processor = 0,
  Bus = 1,
  LocalInterrupt = 4,
}

enum ProcessorFlag {
  Enabled = 1,
  Bootstrap = 2,
}

const REVISION = 4;
const POINTER_BYTES = 16;
const HEADER_BYTES = 44;
const EXTERNAL_INTERRUPT = 3;
/** Stepping, model and family. */
const SIGNATURE_BITS = 0xfff;
/** Stands for the byte that makes its structure add up to 0. */
const CHECKSUM = -1;

const text = (letters: string, length = letters.length): number[] => [
  ...new TextEncoder().encode(letters.padEnd(length)),
];
const field = (value: number, size: 2 | 4): number[] => [...new Uint8Array(Int32Array.of(value).buffer, 0, size)];
const zeros = (count: number): number[] => new Array<number>(count).fill(0);

function summed(...parts: (number | number[])[]): number[] {
  const bytes = parts.flat();
  const sum = bytes.reduce((total, byte) => total + byte, -CHECKSUM);
  return bytes.map((byte) => (byte === CHECKSUM ? -sum & 0xff : byte));
}

function processorEntry(id: number, isFirst: boolean, [signature, , , features]: CpuidResult): number[] {
  const flags = ProcessorFlag.Enabled | (isFirst ? ProcessorFlag.Bootstrap : 0);
  const identity = [...field(signature & SIGNATURE_BITS, 4), ...field(features, 4)];
  return [Entry.Processor, id, APIC_VERSION & 0xff, flags, ...identity, ...zeros(8)];
}

/** The floating pointer and then the table, to lie at an address that is a multiple of 16. There is no I/O APIC to list. */
export function mpTable(address: number, apicIds: readonly number[], featureLeaf: CpuidResult): Uint8Array {
  const entries = [
    ...apicIds.map((id, index) => processorEntry(id, index === 0, featureLeaf)),
    [Entry.Bus, 0, ...text('ISA', 6)],
    // From bus 0 to the first processor's LINT0, with the bus's own polarity.
    [Entry.LocalInterrupt, EXTERNAL_INTERRUPT, ...zeros(4), apicIds[0], 0],
  ];
  const body = entries.flat();
  const pointer = summed(
    text('_MP_'),
    field(address + POINTER_BYTES, 4),
    POINTER_BYTES / 16,
    REVISION,
    CHECKSUM,
    zeros(5),
  );
  const title = [
    text('PCMP'),
    field(HEADER_BYTES + body.length, 2),
    REVISION,
    CHECKSUM,
    text('uopsim', 8),
    text('board', 12),
  ];
  const table = summed(...title, zeros(6), field(entries.length, 2), field(APIC_ADDRESS, 4), zeros(4), body);
  return Uint8Array.from([...pointer, ...table]);
}
