/** A section of the config, read from the host while the machine is built. */
import { setting } from './host.ts';
import { type Tick, ticks } from './time.ts';

export class Settings {
  constructor(private readonly prefix: string = '') {}

  section(key: string): Settings {
    return new Settings(`${this.prefix}${key}.`);
  }

  real(key: string): f64 {
    return setting(this.prefix + key);
  }

  /** Of a list, its length. */
  int(key: string): i32 {
    return i32(this.real(key));
  }

  /** A time that the config gives in cycles. */
  ticks(key: string): Tick {
    return ticks(this.real(key));
  }

  /** A switch that is on, or a section that is not null. */
  has(key: string): bool {
    return this.real(key) !== 0;
  }

  is(key: string, word: string): bool {
    return this.has(`${key}.${word}`);
  }
}
