/** The latency and throughput of single instructions, against InstLatx64's dumps. */
import { loadConfig } from '../../src/host/configs.ts';
import { cyclesPerCopy, type Mode } from './instructions-loop.ts';
import type { Kind } from './instructions-operands.ts';
import { loopFor } from './instructions-rows.ts';
import { type Omission, type Point, readTable, type Validation } from './point.ts';

type Row = Record<string, string>;

const KINDS: readonly Kind[] = ['latency', 'throughput'];

const nameOf = (row: Row | undefined): string =>
  row?.instruction.replace(/\s+/g, ' ').replace(/, ?/g, ', ').trim() ?? '';

function classOf(name: string): string {
  if (/^F/.test(name)) return 'x87';
  if (/xm|LS pair|^CVT|^(DIV|SQRT)[SP]|MXCSR/.test(name)) return 'SSE';
  return /\bmm|EMMS|^PEXTRW/.test(name) ? 'MMX' : 'integer';
}

/** Why a figure cannot be used. Every reason lies in the data, and none in how the simulator does on it. */
function flaw(row: Row, previous: Row | undefined, kind: Kind): string | undefined {
  const name = nameOf(row);
  if (row.mode === '32' && /^[LS]AHF$/.test(name)) return 'the dump repeats the figures of DAA and DAS';
  if (/^(MOVNT|MASKMOV)/.test(name)) return 'the unit of the non-temporal stores is unclear';
  if (/^MOV r\d+, \[m\d+\] ?\+/.test(name)) return 'they change sevenfold between versions of the measuring program';
  const isPair = /LS pair|\] ?\+ ?MOV/.test(name);
  if (isPair && kind === 'throughput' && Number(row.throughput) < 0.9 * Number(previous?.throughput)) {
    return 'the load and store together are given as faster than the store alone';
  }
  return undefined;
}

export async function validateInstructions(folder: string, machines: readonly string[]): Promise<Validation> {
  const points: Point[] = [];
  const omissions: Omission[] = [];
  const table = readTable(folder, 'instructions.csv');
  for (const machine of machines) {
    const config = loadConfig(machine);
    const rows = table.filter((row) => row.machine === machine);
    for (const [index, row] of rows.entries()) {
      const mode = Number(row.mode) as Mode;
      // A figure in brackets says that there is nothing to measure.
      for (const kind of KINDS.filter((candidate) => !row[candidate].startsWith('['))) {
        const name = `${nameOf(row)}, ${kind}`;
        const group = `${mode === 64 ? '64-bit ' : ''}${classOf(name)} ${kind}`;
        const reason = flaw(row, rows[index - 1], kind);
        if (reason !== undefined) {
          omissions.push({ machine, name, reason });
          continue;
        }
        const simulated = await cyclesPerCopy(loopFor(nameOf(row), nameOf(rows[index - 1]), kind, mode), mode, config);
        points.push({ machine, group, name, measured: Number(row[kind]), simulated });
      }
    }
  }
  return { points, omissions };
}
