/** Parses Kanata logs. It is lenient, since even the format's own samples use ids after retiring them. */
import type { TimeColumn } from '../../src/stream/timing.ts';
import { BadLine, wholeNumber } from './lines.ts';
import type { LogFormat, LogParser, LogUop } from './log.ts';

/** Stage names are free text. These cover our own, Onikiri's, RSD's, Konata's for gem5, and the textbook's. */
const STAGE_NAMES: readonly (readonly [RegExp, TimeColumn])[] = [
  [/^(q|pd|dc|id|d|dec.*)$/i, 'queued'],
  [/^(op|rn|ds|sc|map|ren.*|dis.*|alloc.*|sched.*)$/i, 'allocated'],
  [/^(pt|sl|slc|sel.*)$/i, 'ready'],
  [/^(rp|is|iss.*)$/i, 'issued'],
  [/X|^[Ee]x/, 'dispatched'],
  [/^(cm|wb|w|rw|com.*|write.*)$/i, 'completed'],
  [/^st$/i, 'retired'],
];

/** A row still open when this many more have begun is given up as unfinished. */
const MAX_OPEN_ROWS = 100_000;
/** A row is held for this many more after it ends, since its label may come late. */
const LINGERING_ROWS = 1000;
const MAX_CAPTION_LENGTH = 200;

interface Row extends LogUop {
  readonly id: number;
  readonly index: number;
  /** The lane of its first stage. Other lanes hold stalls. */
  lane?: string;
  isOpen: boolean;
}

class KanataParser implements LogParser {
  private clock = 0;
  private readonly byId = new Map<number, Row>();
  /** By index. */
  private readonly held = new Map<number, Row>();
  private begun = 0;
  private delivered = 0;

  constructor(private readonly deliver: (uop: LogUop) => void) {}

  line(text: string): void {
    const [command, ...fields] = text.trimStart().split('\t');
    if (command === 'C') this.advance(wholeNumber(fields[0], 'the cycle count'));
    else if (command === 'I') this.begin(wholeNumber(fields[0], 'the id'), fields[2]?.trim());
    else if (/^[LSRW]$/.test(command)) {
      const row = this.byId.get(wholeNumber(fields[0], 'the id'));
      if (row) this.update(row, command, fields);
    }
  }

  end(): void {
    while (this.delivered < this.begun) this.deliverOldest();
  }

  private advance(cycles: number): void {
    if (cycles < 0) throw new BadLine('the clock cannot go back');
    this.clock += cycles;
  }

  private begin(id: number, thread: string | undefined): void {
    const times = { fetched: this.clock };
    const index = this.begun++;
    const row = {
      id,
      index,
      thread,
      address: 0,
      text: '',
      times,
      squashed: true,
      endsInstruction: true,
      producers: [],
      isOpen: true,
    };
    this.byId.set(id, row);
    this.held.set(index, row);
    while (this.held.size > (this.held.get(this.delivered)?.isOpen ? MAX_OPEN_ROWS : LINGERING_ROWS))
      this.deliverOldest();
  }

  private update(row: Row, command: string, [, second, third = '']: readonly string[]): void {
    if (command === 'L' && second?.trim() === '0') row.text = (row.text + third).slice(0, MAX_CAPTION_LENGTH);
    if (!row.isOpen) return;
    if (command === 'S') this.startStage(row, second, third.trim());
    if (command === 'W') {
      const producer = this.byId.get(wholeNumber(second, 'the producer'));
      if (producer && producer.index < row.index) row.producers.push(row.index - producer.index);
    }
    if (command === 'R') {
      row.squashed = wholeNumber(third, 'the kind of retirement') === 1;
      this.close(row);
    }
  }

  private startStage(row: Row, lane: string, name: string): void {
    row.lane ??= lane;
    const column = lane === row.lane ? STAGE_NAMES.find(([pattern]) => pattern.test(name))?.[1] : undefined;
    if (column === undefined) return;
    const { times } = row;
    if (column === 'dispatched' && times.completed !== undefined) {
      // It runs again, and the last execution is the one that counted.
      times.issued ??= times.dispatched;
      times.dispatched = times.completed = undefined;
    }
    times[column] ??= this.clock;
  }

  private close(row: Row): void {
    row.isOpen = false;
    row.times.retired ??= this.clock;
    row.times.released = this.clock;
  }

  private deliverOldest(): void {
    const row = this.held.get(this.delivered++) as Row;
    this.held.delete(row.index);
    if (this.byId.get(row.id) === row) this.byId.delete(row.id);
    if (row.isOpen) this.close(row);
    // By custom a caption starts with the address.
    const [prefix, digits] = /^\s*(?:0x)?((?=[a-f]*\d)[0-9a-f]{4,16})\b:?\s*/i.exec(row.text) ?? ['', '0'];
    row.address = Number.parseInt(digits, 16);
    row.text = row.text.slice(prefix.length);
    this.deliver(row);
  }
}

export const KANATA: LogFormat = {
  name: 'Kanata',
  countsCycles: true,
  note: "Each row counts as an instruction. Stages were matched to uopsim's by name, and any other joins the one before it.",
  createParser: (deliver) => new KanataParser(deliver),
};
