/** Reads a `.timing` file as a stream, checking all that its sinks rely on. */
import * as z from 'zod';
import { type MachineConfig, machineSchema } from '../../pipelines/config/schema.ts';
import type { Ending, PlacementOf } from '../../src/analysis/result.ts';
import { TIME_COLUMNS, type TimingBatch, type UopLabel } from '../../src/stream/timing.ts';
import { endingSchema, FrameKind, FrameReader, locationSchema, parseJson } from '../frames.ts';
import type { TraceReader } from '../trace.ts';
import { Corrupt } from '../varint.ts';
import { TIMING } from './format.ts';
import { RowDecoder } from './rows.ts';

/** Sinks keep arrays indexed by uop. */
const MAX_UOP_ID = 1 << 24;
const MAX_PROCESSOR = 255;
const OTHER_CONFIG = "The trace's config is from another release of uopsim, so it is left out.";

const names = z.array(z.string()).max(256);
const timeColumn = z.enum(TIME_COLUMNS);

const headerSchema = z.object({
  program: z.string(),
  config: z.unknown(),
  loopJump: z.number().optional(),
  machine: z.object({
    name: z.string(),
    description: z.string(),
    clockMHz: z.number().min(0),
    width: z.int().min(1).max(1024),
    structures: z
      .array(
        z.object({
          key: z.string(),
          label: z.string(),
          capacity: z.int().min(1),
          partitioned: z.boolean().optional(),
          from: timeColumn,
          to: timeColumn,
        }),
      )
      .max(16),
    ports: z.array(z.object({ name: z.string(), units: names, startsPerCycle: z.number().positive() })).max(8),
  }),
  columns: z
    .array(z.object({ name: z.string(), stride: z.int().min(1).max(16), coding: z.enum(['plain', 'delta']) }))
    .max(256),
  causes: names,
  marks: z.record(z.string(), z.int()),
  counters: names,
});

const labelSchema = locationSchema.extend({
  instructionId: z.int(),
  address: z.number(),
  text: z.string(),
  name: z.string(),
  unit: z.string(),
});
const labelsSchema = z.array(z.tuple([z.int().min(0).max(MAX_UOP_ID), labelSchema]));

const processorSchema = z.object({
  processor: z.int().min(0).max(MAX_PROCESSOR),
  core: z.int().min(0),
  program: z.string(),
  loopJump: z.number().optional(),
});

/** One logical processor's part of the file. */
interface Stream {
  readonly placement: ReturnType<PlacementOf>;
  readonly labels: Map<number, UopLabel>;
  readonly rows: RowDecoder;
}

export async function readTiming(chunks: AsyncIterable<Uint8Array>, name: string): Promise<TraceReader> {
  const frames = new FrameReader(chunks, name);
  const header = await frames.readHeader(TIMING, headerSchema).catch(frames.fail);
  const config = machineSchema.safeParse(header.config).success ? (header.config as MachineConfig) : undefined;
  const { program, loopJump, machine } = header;
  const streams: Stream[] = [];

  function streamOf({ processor, ...placement }: z.infer<typeof processorSchema>): Stream {
    const labels = new Map<number, UopLabel>();
    const context = { machine, label: (uop: number) => labels.get(uop) as UopLabel };
    streams[processor] ??= { placement, labels, rows: new RowDecoder(header, { processor, context }, labels) };
    return streams[processor];
  }

  async function replay(onBatch: (batch: TimingBatch) => void): Promise<Ending> {
    let stream = streamOf({ processor: 0, core: 0, program, loopJump });
    for (;;) {
      const { kind, content } = await frames.next();
      if (kind === FrameKind.End) {
        const ending = parseJson(content, endingSchema);
        await frames.close();
        return config ? ending : { ...ending, notes: [...ending.notes, OTHER_CONFIG] };
      }
      if (kind === FrameKind.Processor) stream = streamOf(parseJson(content, processorSchema));
      else if (kind === FrameKind.Labels)
        for (const [uop, label] of parseJson(content, labelsSchema)) stream.labels.set(uop, label);
      else if (kind === FrameKind.Rows) for (const batch of stream.rows.batches(content)) onBatch(batch);
      else throw new Corrupt(`${kind} is not a kind of frame`);
    }
  }

  return {
    subject: { program, config, loopJump },
    placementOf: (processor) => streams[processor].placement,
    replay: (onBatch) => replay(onBatch).catch(frames.fail),
  };
}
