/** A core's execution units, wired to their ports. */
import { NO_PORT } from '../../../src/stream/timing.ts';
import type { Settings } from '../settings.ts';
import type { Tick } from '../time.ts';
import { Port, type PortWindow } from './port.ts';

export const NO_DOMAIN = 0;
const MOST_PORTS = 8;

/** What uops take turns on: one for each port of a unit, or one for all of them if it is shared. */
class Circuit {
  busyUntil: Tick = 0;
}

/** A unit as reached from one port. */
export class Lane {
  /** The lane after it in its unit's turn. */
  following!: Lane;
  /** The port's small scheduler for units of this speed. */
  readonly window: PortWindow;
  /** 1 if it can start only on a whole cycle, and 0 if it is double-pumped. */
  readonly wholeCycles: Tick;

  constructor(
    readonly port: Port,
    readonly circuit: Circuit,
    scheduler: i32,
    isDoublePumped: bool,
  ) {
    this.window = port.windowFor(scheduler, isDoublePumped);
    this.wholeCycles = isDoublePumped ? 0 : 1;
  }
}

/** A ring of lanes, in the order of their ports. A unit with no port is only allowed when no uop needs it. */
function lanesOf(unit: Settings, ports: StaticArray<Port>, nowhere: Lane): Lane {
  const shared = new Circuit();
  let first = nowhere;
  let last: Lane | null = null;
  for (let reached = unit.int('ports'); reached !== 0; reached &= reached - 1) {
    const circuit = unit.has('shared') ? shared : new Circuit();
    const lane = new Lane(ports[ctz(reached)], circuit, unit.int('scheduler'), unit.has('doublePumped'));
    if (last === null) first = lane;
    else last.following = lane;
    lane.following = first;
    last = lane;
  }
  return first;
}

export class Unit {
  /** By port: the lane whose turn comes next. */
  readonly laneAfter: StaticArray<Lane> = new StaticArray<Lane>(MOST_PORTS);

  constructor(
    readonly firstLane: Lane,
    /** The index of its queue. */
    readonly scheduler: i32,
    readonly domain: i32,
    /** Ticks by which its flags follow its result. */
    readonly flagsDelay: Tick,
    /** False for the unit of uops that the renamer finishes. */
    readonly executes: bool,
  ) {
    let lane = firstLane;
    for (let port = 0; port < MOST_PORTS; port++) {
      if (lane.port.index === port) lane = lane.following;
      this.laneAfter[port] = lane;
    }
  }
}

export class Units {
  readonly ports: StaticArray<Port>;
  hasHalfCycles: bool = false;
  private readonly none: Unit;
  private readonly all: StaticArray<Unit>;
  private readonly imbalance: i32;
  private lastTurn: i32 = 0;

  constructor(config: Settings) {
    const ports = new StaticArray<Port>(config.int('portCount'));
    for (let index = 0; index < ports.length; index++) ports[index] = new Port(index, config.int('backend.portWindow'));
    const nowhere = new Lane(new Port(NO_PORT, 0), new Circuit(), 0, false);
    nowhere.following = nowhere;
    this.ports = ports;
    this.imbalance = config.int('backend.portImbalance');
    this.none = new Unit(nowhere, config.int('schedulers'), NO_DOMAIN, 0, false);
    this.all = new StaticArray<Unit>(config.int('units'));
    for (let index = 0; index < this.all.length; index++) {
      const unit = config.section(`units.${index}`);
      const flagsDelay = config.has('backend.lateFlags') && unit.has('doublePumped') ? 1 : 0;
      if (unit.has('doublePumped')) this.hasHalfCycles = true;
      this.all[index] = new Unit(
        lanesOf(unit, ports, nowhere),
        unit.int('scheduler'),
        unit.int('domain'),
        flagsDelay,
        true,
      );
    }
  }

  /** By a uop's `unit`. */
  at(index: i32): Unit {
    return index < 0 ? this.none : this.all[index];
  }

  /** Binds a uop to the next of its ports in turn, unless another has clearly less to do. */
  @inline bind(unit: Unit): Lane {
    const { firstLane } = unit;
    if (firstLane.following === firstLane) return firstLane;
    const turn = unit.laneAfter[this.lastTurn];
    this.lastTurn = turn.port.index;
    let least = turn;
    for (let lane = turn.following; lane !== turn; lane = lane.following) {
      if (lane.port.load < least.port.load) least = lane;
    }
    return turn.port.load - least.port.load >= this.imbalance ? least : turn;
  }
}
