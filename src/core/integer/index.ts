/** The general-purpose instructions (volume 1, section 5.1), less those that involve segments or the environment. */
import type { Compile, Semantics } from '../semantics.ts';
import { arithmetic } from './arithmetic.ts';
import { bits } from './bits.ts';
import { branches } from './branch.ts';
import { decimal } from './decimal.ts';
import { exchanges } from './exchange.ts';
import { flagControl } from './flag-control.ts';
import { moves } from './move.ts';
import { multiplication } from './multiply.ts';
import { shifts } from './shift.ts';
import { stack } from './stack.ts';
import { strings } from './strings.ts';

const nop: Compile = () => () => {};

export const integerSemantics: Semantics = {
  ...moves,
  ...exchanges,
  ...stack,
  ...arithmetic,
  ...multiplication,
  ...decimal,
  ...shifts,
  ...bits,
  ...branches,
  ...strings,
  ...flagControl,
  nop,
  pause: nop,
};
