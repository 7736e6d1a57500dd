/** The files that `--trace` writes, in the format that the name ends in, with or without gzip. */
import { createGzip, gzipSync } from 'node:zlib';
import { KanataWriter } from '../../traces/export/kanata.ts';
import { O3PipeViewWriter } from '../../traces/export/o3pipeview.ts';
import { PerfettoWriter } from '../../traces/export/perfetto.ts';
import { TimingWriter } from '../../traces/timing/writer.ts';
import type { TraceSubject, TraceWriter, Write } from '../../traces/trace.ts';
import { UopsWriter } from '../../traces/uops/writer.ts';
import type { Ending, PlacementOf } from '../analysis/result.ts';
import { backlogOf } from '../run/analyze.ts';
import type { RecordingWriter } from '../run/record.ts';
import type { TimingSink } from '../run/simulate.ts';
import type { RecordingSubject } from '../stream/recording.ts';
import { suggestion, UserError } from '../support/errors.ts';
import type { OutputFile, OutputStream, Outputs } from './output-file.ts';

/** Traces are so repetitive that gzip's higher levels cost much more time than they save space. */
const FAST = { level: 2 };

export interface TracedRun {
  readonly subject: TraceSubject;
  readonly placementOf: PlacementOf;
  /** The logical processors that the machine has. */
  readonly processors: number;
}

interface Format {
  /** It is one sequence of uops, so each logical processor needs a file of its own. */
  readonly holdsOneStream?: boolean;
  createWriter(write: Write, run: TracedRun): TraceWriter;
}

const FORMATS: Record<string, Format> = {
  '.timing': {
    createWriter: (write, { subject, placementOf }) =>
      new TimingWriter(write, subject, placementOf, (bytes) => gzipSync(bytes, FAST)),
  },
  '.kanata': { holdsOneStream: true, createWriter: (write) => new KanataWriter(write) },
  '.o3pipeview': { holdsOneStream: true, createWriter: (write) => new O3PipeViewWriter(write) },
  '.json': { createWriter: (write, { placementOf }) => new PerfettoWriter(write, placementOf) },
};

export interface TraceSink extends TimingSink {
  finish(ending: Ending): Promise<void>;
}

function openStream(file: OutputFile): OutputStream {
  return file.open(/\.gz$/i.test(file.path) ? createGzip(FAST) : undefined);
}

/** Every file that it may need is checked now, and made only when its processor runs. */
export function traceSink(path: string, outputs: Outputs, run: TracedRun): TraceSink {
  const [ending, extension = ''] = /(\.(?!gz$)[^./\\]*)?(\.gz)?$/i.exec(path) as RegExpExecArray;
  const format = FORMATS[extension.toLowerCase()];
  if (!format) {
    const endings = [...Object.keys(FORMATS), '.uops'];
    const hint = suggestion(extension.toLowerCase(), endings);
    throw new UserError(`--trace ${path}: the name must end in one of ${endings.join(', ')}, or that and .gz.${hint}`);
  }
  const files = Array.from({ length: format.holdsOneStream ? run.processors : 1 }, (_, processor) =>
    outputs.claim(
      '--trace',
      processor === 0 ? path : `${path.slice(0, -ending.length)}.processor${processor}${ending}`,
    ),
  );
  const opened = new Map<OutputFile, { stream: OutputStream; writer: TraceWriter }>();
  const writerFor = (file: OutputFile): TraceWriter => {
    const known = opened.get(file);
    if (known) return known.writer;
    const stream = openStream(file);
    const writer = format.createWriter(stream.write, run);
    opened.set(file, { stream, writer });
    return writer;
  };
  return {
    add: (batch) => writerFor(files[format.holdsOneStream ? (batch.processor ?? 0) : 0]).add(batch),
    ready: () => backlogOf(Array.from(opened.values(), ({ stream }) => stream)),
    async finish(outcome) {
      for (const { stream, writer } of opened.values()) {
        writer.finish(outcome);
        await stream.end();
      }
    },
  };
}

export function recordingWriter(file: OutputFile, subject: RecordingSubject): RecordingWriter {
  const stream = openStream(file);
  const writer = new UopsWriter(stream.write, subject, (bytes) => gzipSync(bytes));
  const finish = (ending: Ending): Promise<void> => {
    writer.finish(ending);
    return stream.end();
  };
  return { code: writer, add: (batch) => writer.add(batch), ready: stream.ready, finish };
}
