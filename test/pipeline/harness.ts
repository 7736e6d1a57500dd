import { lastValueFrom, Observable, tap } from 'rxjs';
import { Machine } from '../../pipelines/machine.ts';
import { pipeline } from '../../pipelines/pipeline.ts';
import { crack } from '../../pipelines/uops/crack.ts';
import { assemble } from '../../src/assembler/assemble.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { instructionStream, simulate } from '../../src/run/simulate.ts';
import { RowBuffer } from '../../src/stream/rows.ts';
import { Mark } from '../../src/stream/timing.ts';
import { UopBatch } from '../../src/stream/uops.ts';

export const times = (count, lines) => `%rep ${count}\n${lines}\n%endrep`;

/** A machine is a preset's name followed by any overrides: "p6 backend.robSize=8". */
export function machine(words) {
  const [name, ...settings] = words.split(' ');
  return loadConfig(name, settings);
}

export function uopStream(source, config, region = {}) {
  return instructionStream({ image: assemble(source, { name: 'test.asm' }), config }, region).pipe(crack(config));
}

/** Every row of a timing stream, with the last batch's totals. */
export async function collect(timing$) {
  const rows = new RowBuffer();
  const last = await lastValueFrom(timing$.pipe(tap((batch) => rows.append(batch.columns, 0, batch.count))));
  return {
    count: rows.count,
    columns: rows.copy(),
    cycles: last.cycles,
    counters: last.counters,
    context: last.context,
  };
}

/** The same uops in batches of a given size, on a machine that steps through every idle cycle. */
export function slowly(config, batchSize) {
  return (uops$) =>
    new Observable((subscriber) => {
      const stepped = new Machine(config, (batch) => subscriber.next(batch), { skipsIdleCycles: false });
      const feed = tap((batch) => {
        const small = new UopBatch(batch.table, batch.clock, batchSize);
        for (let start = 0; start === 0 || start < batch.count; start += batchSize) {
          small.count = Math.min(batchSize, batch.count - start);
          small.drain = batch.drain && start + batchSize >= batch.count;
          small.halts = batch.halts && start + batchSize >= batch.count;
          small.processor = batch.processor;
          for (const name of ['uop', 'events', 'address'])
            small[name].set(batch[name].subarray(start, start + small.count));
          stepped.accept(small);
        }
      });
      lastValueFrom(uops$.pipe(feed))
        .then(() => stepped.finish())
        .then(
          () => subscriber.complete(),
          (error) => subscriber.error(error),
        );
    });
}

export function firstDifference({ columns }, other) {
  const names = ['fetched', 'dispatched', 'retired', 'marks', 'frontSlots', 'stallSlots', 'backSlots', 'wastedSlots'];
  return names.find((name) => columns[name].join() !== other.columns[name].join());
}

export function rowsOf(source, words) {
  const config = machine(words);
  return collect(uopStream(source, config).pipe(pipeline(config)));
}

const DATA = 'section .bss\nalignb 4096\nbuffer: resb 1 << 23';

/**
 * Runs a loop body to its steady state, with ESI and EDI at a zeroed buffer. Gives the cycles of one pass, the cycles
 * that each cause took of it, and counters per pass. The loop closes with a bare jump, so it touches no register.
 */
export async function steady(body, words, { setup = '', data = '', skew = 0, warmup = 20_000, timed = 20_000 } = {}) {
  const source = `_start: mov esi, buffer\nmov edi, buffer\n${setup}\nalign 16\ntimes ${skew} nop\nagain:\n${body}\nclosing: jmp again\n${DATA}\n${data}`;
  const image = assemble(source, { name: 'test.asm' });
  const closing = image.symbols.addressOf('closing');
  const addresses = [];
  let passes = 0;
  let counters = {};
  const counter = {
    add({ count, columns, context, counters: totals }) {
      counters = totals;
      for (let row = 0; row < count; row++) {
        if (!(columns.marks[row] & Mark.Taken)) continue;
        addresses[columns.uop[row]] ??= context.label(columns.uop[row]).address;
        if (addresses[columns.uop[row]] === closing) passes++;
      }
    },
  };
  const { result } = await simulate(
    { image, config: machine(words) },
    { warmup, maxInstructions: timed, sinks: [counter] },
  );
  if (result.endedBy !== 'limit') throw new Error(result.message);
  const perPass = (totals) => Object.fromEntries(Object.entries(totals).map(([key, total]) => [key, total / passes]));
  const causes = new Proxy(perPass(result.cpiStack), { get: (stack, key) => stack[key] ?? 0 });
  return { cycles: result.cycles / passes, uops: result.uops / passes, causes, counters: perPass(counters) };
}

export async function cycles(body, words, options) {
  return (await steady(body, words, options)).cycles;
}
