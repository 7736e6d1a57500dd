/** Books turns on something that serves one request at a time, such as the bus. Requests may come out of time order. */
import type { Tick } from '../time.ts';

const TURNS = 4096;

export class Calendar {
  /** The number of the turn that last booked each position. */
  private readonly booked: StaticArray<i64> = new StaticArray<i64>(TURNS).fill(-1);

  constructor(readonly turnTicks: f64) {}

  /** Takes the first free turn, and gives the time at which the request goes ahead. */
  book(time: Tick): Tick {
    const { booked, turnTicks } = this;
    let turn = i64(floor(f64(time) / turnTicks));
    while (booked[i32(turn) & (TURNS - 1)] === turn) turn++;
    booked[i32(turn) & (TURNS - 1)] = turn;
    return max(time, i64(ceil(f64(turn) * turnTicks)));
  }
}
