/** A thread's uops that have arrived and are not yet fetched, and the code around them that a wrong path may reach. */
import { Event } from '../../../src/stream/instructions.ts';
import { MISSING } from '../../bridge/layout.ts';
import { placeInput, uopAt } from '../host.ts';
import { grown } from '../numbers.ts';
import type { Plan, Plans } from '../plan.ts';

const SITES = 1024;

/** What the host last said is at an address. The code may have changed by the next batch. */
class Site {
  address: i64 = 0;
  batch: i64 = -1;
  plan: Plan | null = null;
}

/** Whether an instruction retires with this uop. */
export function retiresInstruction(plan: Plan, events: i32): bool {
  return plan.last && !(events & (Event.Fault | Event.Unfinished));
}

export class Input {
  position: i32 = 0;
  end: i32 = 0;
  /** All that have arrived, once `countFrom` has been called. */
  instructions: i64 = 0;
  events: StaticArray<u8> = new StaticArray<u8>(0);
  private ids: StaticArray<i32> = new StaticArray<i32>(0);
  addresses: StaticArray<f64> = new StaticArray<f64>(0);
  private batches: i64 = 0;
  private readonly sites: StaticArray<Site> = new StaticArray<Site>(SITES);

  constructor(
    private readonly processor: i32,
    readonly plans: Plans,
  ) {
    for (let index = 0; index < SITES; index++) this.sites[index] = new Site();
  }

  get remaining(): i32 {
    return this.end - this.position;
  }

  @inline planAt(index: i32): Plan {
    return this.plans.at(this.ids[index]);
  }

  /** Makes room for the host to write more uops, and says where. */
  reserve(count: i32): i32 {
    const { position, end, remaining } = this;
    if (end + count < this.ids.length) return end;
    this.ids.copyWithin(0, position, end);
    this.events.copyWithin(0, position, end);
    this.addresses.copyWithin(0, position, end);
    this.position = 0;
    this.end = remaining;
    if (remaining + count >= this.ids.length) this.grow(remaining + count + 1);
    return remaining;
  }

  append(count: i32, countsInstructions: bool): void {
    this.end += count;
    this.batches++;
    if (countsInstructions) this.count(this.end - count);
  }

  countFrom(fetched: i64): void {
    this.instructions = fetched;
    this.count(this.position);
  }

  /** The first uop of the instruction at an address, unless it cannot be fetched or run. */
  @inline codeAt(address: i64): Plan | null {
    const site = this.sites[i32(address) & (SITES - 1)];
    if (site.address !== address || site.batch !== this.batches) this.visit(site, address);
    return site.plan;
  }

  private visit(site: Site, address: i64): void {
    const id = uopAt(this.processor, f64(address));
    site.address = address;
    site.batch = this.batches;
    site.plan = id === MISSING ? null : this.plans.at(id);
  }

  private count(from: i32): void {
    for (let at = from; at < this.end; at++)
      if (retiresInstruction(this.planAt(at), this.events[at])) this.instructions++;
  }

  private grow(wanted: i32): void {
    const { processor } = this;
    this.ids = grown(this.ids, wanted);
    this.events = grown(this.events, wanted);
    this.addresses = grown(this.addresses, wanted);
    placeInput(
      processor,
      changetype<usize>(this.ids),
      changetype<usize>(this.events),
      changetype<usize>(this.addresses),
    );
  }
}
