import { copyRows } from '../../src/stream/rows.ts';
import { allocateColumns } from '../../src/stream/timing.ts';
import { openTrace } from '../../traces/open.ts';

export const ENDING = { exitCode: 3, endedBy: 'program', notes: ['a note'] };

/** The bytes that a writer makes of some batches. */
export function written(createWriter, batches) {
  const pieces = [];
  const writer = createWriter((piece) => pieces.push(Buffer.from(piece)));
  for (const batch of batches) writer.add(batch);
  writer.finish(ENDING);
  return Buffer.concat(pieces);
}

/** A batch as plain values, with only the rows in use. */
export function snapshot({ processor = 0, context, firstRow, count, columns, cycles, counters }) {
  const copy = allocateColumns(count);
  copyRows(copy, 0, columns, 0, count);
  const labels = Array.from(copy.uop, (uop) => context.label(uop));
  return {
    processor,
    machine: context.machine,
    labels,
    firstRow,
    count,
    columns: copy,
    cycles,
    counters: { ...counters },
  };
}

/** Reads a trace in chunks of an awkward size. */
export async function read(content, chunkBytes = 97) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  const { subject, placementOf, replay } = await openTrace(chunks, 'the-file');
  const batches = [];
  const ending = await replay((batch) => batches.push(snapshot(batch)));
  return { subject, placementOf, batches, ending };
}
