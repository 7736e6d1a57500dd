/** Uops and page walks as the engine reads them: a number at a time. */
import type { Instruction } from '../../src/decode/instruction.ts';
import type { PageWalk } from '../../src/stream/code.ts';
import type { Uop } from '../../src/stream/uops.ts';
import { Hint, MISSING, PageField, UopField } from './layout.ts';

const HINTS: Record<Instruction['hint'], Hint> = { none: Hint.None, taken: Hint.Taken, 'not-taken': Hint.NotTaken };

/** The members of an enum, in order, as property names. */
export function namesOf<Members extends object>(members: Members): Uncapitalize<keyof Members & string>[] {
  const names = Object.values(members).filter((member) => typeof member === 'string');
  return names.map((name) => (name[0].toLowerCase() + name.slice(1)) as Uncapitalize<keyof Members & string>);
}

const UOP_FIELDS: (keyof Uop | keyof Instruction)[] = namesOf(UopField);
const PAGE_FIELDS: (keyof PageWalk)[] = namesOf(PageField);

function asNumber(value: unknown, index: number): number {
  return Number((Array.isArray(value) ? value[index] : value) ?? MISSING);
}

export function uopField(uop: Uop, field: UopField, index: number): number {
  if (field === UopField.Hint) return HINTS[uop.instruction.hint];
  const name = UOP_FIELDS[field];
  return asNumber(
    field < UopField.Address ? uop[name as keyof Uop] : uop.instruction[name as keyof Instruction],
    index,
  );
}

export function pageField(walk: PageWalk, field: PageField, index: number): number {
  return asNumber(walk[PAGE_FIELDS[field]], index);
}
