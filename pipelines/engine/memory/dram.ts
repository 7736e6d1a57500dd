/** The bus and the memory behind it, which all cores share. */
import { Counter } from '../../bridge/layout.ts';
import { divideUp } from '../numbers.ts';
import type { Settings } from '../settings.ts';
import { CYCLE, type Tick } from '../time.ts';
import { Calendar } from './calendar.ts';
import { Level } from './level.ts';
import { Requester } from './requester.ts';

// Estimates. InstLat's linear rows show a fixed cost for each 4 KiB crossed, beyond that of the TLB miss.
const ROW_SHIFT = 12;
const BANKS = 16;

export function lastCacheOf(config: Settings): Settings {
  return config.section(config.has('memory.l3') ? 'memory.l3' : 'memory.l2');
}

function ticksIn(config: Settings, nanoseconds: string): Tick {
  return CYCLE * i64(floor((config.real(nanoseconds) * config.real('clockMHz')) / 1000 + 0.5));
}

export function busTicks(config: Settings, busClocks: i32): f64 {
  return (f64(CYCLE * busClocks) * config.real('clockMHz')) / config.real('memory.bus.clockMHz');
}

export class Dram extends Level {
  private readonly bus: Calendar;
  private readonly latency: Tick;
  private readonly rowMissTicks: Tick;
  private readonly linesPerRead: i32;
  private readonly openRows: StaticArray<i64> = new StaticArray<i64>(BANKS).fill(-1);

  constructor(config: Settings) {
    super();
    const lastCache = lastCacheOf(config);
    this.bus = new Calendar(
      busTicks(config, divideUp(lastCache.int('lineBytes'), config.int('memory.bus.bytesPerClock'))),
    );
    this.latency = lastCache.ticks('latency') + ticksIn(config, 'memory.dramLatencyNs');
    this.rowMissTicks = ticksIn(config, 'memory.dramRowMissNs');
    this.linesPerRead = lastCache.int('sectors');
  }

  get transferTicks(): Tick {
    return i64(ceil(this.bus.turnTicks));
  }

  read(address: i64, start: Tick): Tick {
    const granted = this.takeBus(start);
    for (let line = 1; line < this.linesPerRead; line++) this.takeBus(granted);
    return granted + this.latency + this.open(address);
  }

  write(address: i64, start: Tick): Tick {
    Requester.current.count(Counter.WriteBacks);
    this.open(address);
    return this.takeBus(start) + this.transferTicks;
  }

  evict(_address: i64, _now: Tick): void {
    // Memory holds every line.
  }

  /** When a request gets its turn. */
  takeBus(start: Tick): Tick {
    Requester.current.counters[Counter.BusBusyCycles] += this.bus.turnTicks / f64(CYCLE);
    return this.bus.book(start);
  }

  private open(address: i64): Tick {
    const row = address >> ROW_SHIFT;
    // Memory controllers mix higher bits into the bank, so that arrays a power of two apart do not share one.
    const bank = i32(row ^ (row >> 4) ^ (row >> 8)) & (BANKS - 1);
    if (this.openRows[bank] === row) return 0;
    this.openRows[bank] = row;
    return this.rowMissTicks;
  }
}
