/** Numbers and places as the page writes them, beyond what it shares with the terminal. */
import { format } from 'd3';
import type { InstructionPlace } from '../../src/analysis/result.ts';
import { formatPlace } from '../../src/analysis/wording.ts';
import { CAUSES, type CauseInfo } from '../../src/stream/causes.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';

export const twoPlaces = format(',.2f');
export const upToTwoPlaces = format(',.2~f');

/** For an axis or a narrow cell: 950, 12.5k, 3.2M. */
export function brief(value: number): string {
  return Math.abs(value) < 1000 ? format('.3~r')(value) : format('.3~s')(value);
}

export function percent(fraction: number): string {
  if (fraction > 0 && fraction < 0.001) return '<0.1%';
  return format(fraction < 0.0995 && fraction > 0 ? '.1%' : '.0%')(fraction);
}

export function signed(value: number): string {
  return Math.round(value) === 0 ? '0' : format('+,.0f')(value);
}

export function counted(count: number, noun: string): string {
  return `${upToTwoPlaces(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function cyclesOfTicks(ticks: number): string {
  return counted(ticks / TICKS_PER_CYCLE, 'cycle');
}

/** The symbol and the source line, as far as they are known, or else the address. */
export function location(place: InstructionPlace): string {
  const inCode = formatPlace({ ...place, file: undefined });
  const inSource = formatPlace(place);
  return place.symbol === undefined || inCode === inSource ? inSource : `${inCode} · ${inSource}`;
}

export function causeNumber(key: string): number {
  return CAUSES.findIndex((cause) => cause.key === key);
}

export function causeInfo(key: string): CauseInfo {
  return CAUSES[causeNumber(key)];
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
