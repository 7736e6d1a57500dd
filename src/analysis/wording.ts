/** Numbers, places and causes as sentences and tables show them. */
import { CAUSES } from '../stream/causes.ts';
import { hex } from '../support/text.ts';
import type { InstructionPlace } from './result.ts';

/** Rounded, with commas between thousands. Intl would take longer to load than a small run takes. */
export function formatCount(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
}

export function formatPercent(fraction: number, decimals = 1): string {
  return `${(100 * fraction).toFixed(decimals)}%`;
}

export function formatSeconds(seconds: number): string {
  const units = ['s', 'ms', 'µs', 'ns'];
  let value = seconds;
  let unit = 0;
  for (; value < 1 && value > 0 && unit < units.length - 1; unit++) value *= 1000;
  return `${value >= 1000 ? formatCount(value) : value.toPrecision(4)} ${units[unit]}`;
}

export function formatClock(clockMHz: number): string {
  return clockMHz >= 1000 ? `${(clockMHz / 1000).toFixed(2)} GHz` : `${Math.round(clockMHz)} MHz`;
}

/** Text cut to a number of characters, with an ellipsis. */
export function shortened(text: string, characters: number): string {
  return text.length <= characters ? text : `${text.slice(0, Math.max(0, Math.floor(characters) - 1))}…`;
}

export function baseName(path: string): string {
  return path.replace(/^.*[\\/]/s, '');
}

/** "sort.c:12", or else "main+0x1c", or else the address. */
export function formatPlace({ file, line, symbol, offset, address }: InstructionPlace): string {
  if (file !== undefined && line !== undefined) return `${baseName(file)}:${line}`;
  if (symbol !== undefined) return offset ? `${symbol}+${hex(offset, 1)}` : symbol;
  return hex(address);
}

export function formatInstruction(place: InstructionPlace): string {
  return `'${place.text}' (${formatPlace(place)})`;
}

export function causeLabel(key: string): string {
  return CAUSES.find((cause) => cause.key === key)?.label ?? key;
}

/** "a", "a and b", "a, b and c". */
export function formatList(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}
