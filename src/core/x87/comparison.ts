/** x87 comparison and classification (volume 1, section 5.2.3). */
import { EXTENDED } from '../float/formats.ts';
import { Kind, type Real } from '../float/real.ts';
import { FLAGS_BY_ORDER, type Order } from '../float/unit.ts';
import type { Compile, Semantics } from '../semantics.ts';
import type { Datapath } from './datapath.ts';
import { compileSource, type MemoryType, numeric } from './numeric.ts';
import { CONDITION_CODES, Status } from './state.ts';

/** By Order: less, equal, greater, unordered (volume 1, table 8-6). */
const CODES = [Status.C0, Status.C3, 0, Status.C3 | Status.C2 | Status.C0];

/** Reports the exceptions and the outcome. False if the stack is to stay as it is. */
type Deliver = (path: Datapath, order: Order) => boolean;

const toConditionCodes: Deliver = (path, order) => {
  path.setConditions(CONDITION_CODES, CODES[order]);
  return path.report();
};

/** Only a stack fault changes C1. */
const toFlags: Deliver = (path, order) => {
  path.cpu.flags.status = FLAGS_BY_ORDER[order];
  const kept = path.hasStackFault ? 0 : path.x87.status & Status.C1;
  const delivers = path.report();
  path.setConditions(Status.C1, kept);
  return delivers;
};

interface Comparison {
  readonly pops?: number;
  /** A quiet NaN is not an invalid operand. */
  readonly quiet?: boolean;
  readonly type?: MemoryType | 'zero';
}

function compare(deliver: Deliver, { pops = 0, quiet = false, type = 'real' }: Comparison): Compile {
  return numeric((instruction, path) => {
    const { unit, a, b } = path;
    const load = type === 'zero' ? (out: Real): void => out.setZero(0) : compileSource(instruction, path, type);
    return () => {
      load(b);
      path.read(a, 0);
      if (!deliver(path, unit.compare(a, b, quiet))) return;
      for (let count = 0; count < pops; count++) path.x87.pop();
    };
  });
}

const CLASS_CODES: Readonly<Record<Kind, number>> = {
  [Kind.Zero]: Status.C3,
  [Kind.Finite]: Status.C2,
  [Kind.Infinity]: Status.C2 | Status.C0,
  [Kind.QuietNaN]: Status.C0,
  [Kind.SignalingNaN]: Status.C0,
  [Kind.Unsupported]: 0,
};
const EMPTY_CODES = Status.C3 | Status.C0;
const DENORMAL_CODES = Status.C3 | Status.C2;

const fxam = numeric((_, path) => () => {
  const { x87, a } = path;
  EXTENDED.read(a, x87.dwords, x87.slot(0));
  const codes = a.denormal ? DENORMAL_CODES : CLASS_CODES[a.kind];
  path.setConditions(CONDITION_CODES, (x87.isEmpty(0) ? EMPTY_CODES : codes) | (a.sign * Status.C1));
});

export const comparisonSemantics: Semantics = {
  fcom: compare(toConditionCodes, {}),
  fcomp: compare(toConditionCodes, { pops: 1 }),
  fcompp: compare(toConditionCodes, { pops: 2 }),
  fucom: compare(toConditionCodes, { quiet: true }),
  fucomp: compare(toConditionCodes, { quiet: true, pops: 1 }),
  fucompp: compare(toConditionCodes, { quiet: true, pops: 2 }),
  ficom: compare(toConditionCodes, { type: 'integer' }),
  ficomp: compare(toConditionCodes, { type: 'integer', pops: 1 }),
  ftst: compare(toConditionCodes, { type: 'zero' }),
  fcomi: compare(toFlags, {}),
  fcomip: compare(toFlags, { pops: 1 }),
  fucomi: compare(toFlags, { quiet: true }),
  fucomip: compare(toFlags, { quiet: true, pops: 1 }),
  fxam,
};
