/**
 * The engine's exports: all that the host can do with it. An instance is one machine. This folder is AssemblyScript, and is
 * compiled to WebAssembly: see docs/architecture.md.
 */
import type { Counter, Ending, Forget } from '../bridge/layout.ts';
import { Machine } from './machine.ts';
import { Settings } from './settings.ts';
import { inCycles } from './time.ts';

let machine: Machine;

export function build(skipsIdleCycles: bool): void {
  machine = new Machine(new Settings(), skipsIdleCycles);
}

/** Processors in one `space` see the same memory at the same addresses. One with its own page tables needs none. */
export function connect(processor: i32, space: i32, hasPaging: bool): void {
  machine.threads[processor].requester.connect(space, hasPaging);
}

export function setPaging(processor: i32, isEnabled: bool): void {
  machine.threads[processor].requester.isPagingEnabled = isEnabled;
}

export function invalidate(processor: i32, what: Forget, address: f64): void {
  const { requester, frontEnd, core } = machine.threads[processor];
  requester.forgetPages();
  core.dataCache.tlb.invalidate(requester, what, i64(address));
  frontEnd.invalidate(what, i64(address));
}

/** Makes room in a processor's input columns, and says at which index to write. */
export function reserve(processor: i32, count: i32, isWarmup: bool): i32 {
  machine.setWarmup(isWarmup);
  return machine.threads[processor].input.reserve(count);
}

export function accept(processor: i32, count: i32, ending: Ending): i32 {
  return machine.accept(machine.threads[processor], count, ending);
}

export function finish(): void {
  machine.finish();
}

/** By how much the cycles so far exceed one for each instruction. */
export function extraCycles(): f64 {
  return inCycles(machine.now) - f64(machine.instructions);
}

export function counter(processor: i32, which: Counter): f64 {
  return machine.threads[processor].requester.counters[which];
}
