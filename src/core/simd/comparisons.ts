/** Floating-point comparisons, minimum and maximum. */
import { FLAGS_BY_ORDER, Order } from '../float/unit.ts';
import type { Compile, Semantics } from '../semantics.ts';
import {
  DECLINED,
  DOUBLES,
  type FloatOperation,
  type FloatOperations,
  family,
  floatKernel,
  type Precision,
  RESULT,
  RIGHT,
  SINGLES,
  unit,
  workspace,
} from './floats.ts';
import { bind, immediateOf } from './operands.ts';

/** Writes a lane of the result, given how its operands compare. */
type Respond = (lane: number, order: Order) => void;

function comparison(precision: Precision, lanes: number, quiet: boolean, respond: Respond): FloatOperation {
  const { format } = precision;
  return {
    lanes,
    written: lanes * format.words,
    quick: (lane) => {
      const a = precision.left(lane);
      const b = precision.right(lane);
      if (!precision.isOrdinary(a) || !precision.isOrdinary(b)) return DECLINED;
      respond(lane, a === b ? Order.Equal : a < b ? Order.Less : Order.Greater);
      return 0;
    },
    general: (lane) => {
      const a = precision.leftReal(lane);
      const b = precision.rightReal(lane);
      // MIN and MAX return an operand as it was read, which under denormals-are-zero is not as it was stored.
      format.write(a, workspace, lane * format.words);
      format.write(b, workspace, RIGHT + lane * format.words);
      respond(lane, unit.compare(a, b, quiet));
    },
  };
}

/** The left operand if it compares so, and otherwise the right, even a signaling NaN or the other zero. */
function extreme(stem: string, wanted: Order): FloatOperations {
  return family(stem, (precision, lanes) => {
    const { words } = precision.format;
    return comparison(precision, lanes, false, (lane, order) => {
      const from = order === wanted ? 0 : RIGHT;
      for (let word = lane * words; word < (lane + 1) * words; word++)
        workspace[RESULT + word] = workspace[from + word];
    });
  });
}

/** By the immediate's two lowest bits; the third negates. */
const PREDICATES = [
  { holds: 1 << Order.Equal, quiet: true },
  { holds: 1 << Order.Less, quiet: false },
  { holds: (1 << Order.Less) | (1 << Order.Equal), quiet: false },
  { holds: 1 << Order.Unordered, quiet: true },
];

const compareToMask = family('cmp', (precision, lanes, instruction) => {
  const { words } = precision.format;
  const { holds, quiet } = PREDICATES[immediateOf(instruction) & 3];
  const orders = immediateOf(instruction) & 4 ? ~holds : holds;
  return comparison(precision, lanes, quiet, (lane, order) => {
    const mask = orders & (1 << order) ? -1 : 0;
    for (let word = lane * words; word < (lane + 1) * words; word++) workspace[RESULT + word] = mask;
  });
});

export const comparisonOperations: FloatOperations = {
  ...extreme('min', Order.Less),
  ...extreme('max', Order.Greater),
  ...compareToMask,
};

function compareToFlags(precision: Precision, quiet: boolean): Compile {
  const respond: Respond = (_, order) => {
    workspace[RESULT] = FLAGS_BY_ORDER[order];
  };
  const operation = { ...comparison(precision, 1, quiet, respond), written: 0 };
  return (instruction, cpu) => {
    const compare = floatKernel(operation, cpu);
    return bind(instruction, cpu, (target, source) => {
      compare(target, source);
      cpu.flags.status = workspace[RESULT];
    });
  };
}

export const flagComparisonSemantics: Semantics = {
  comiss: compareToFlags(SINGLES, false),
  comisd: compareToFlags(DOUBLES, false),
  ucomiss: compareToFlags(SINGLES, true),
  ucomisd: compareToFlags(DOUBLES, true),
};
