/** Finished points on disk, a file each. A file appears whole or not at all, so a sweep can be killed at any moment. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { FIGURES, type Figures } from '../analysis/figures.ts';
import { UserError } from '../support/errors.ts';
import type { Point } from './plan.ts';

/** Either the figures of a run or why there are none. */
export interface PointResult {
  readonly figures?: Figures;
  readonly notes?: readonly string[];
  readonly error?: string;
}

const storedSchema = z.union([
  z.object({
    schema: z.literal(1),
    figures: z.partialRecord(z.enum(FIGURES), z.number()),
    notes: z.array(z.string()),
  }),
  z.object({ schema: z.literal(1), error: z.string() }),
]);

export function writeAtomically(path: string, text: string): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}.part`;
  try {
    writeFileSync(draft, text, { flag: 'wx' });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new UserError(`Cannot write ${path}: ${(error as Error).message}.`);
  }
}

export class PointStore {
  /** The folder of the files, which must be made before the first is saved. */
  readonly points: string;

  constructor(readonly folder: string) {
    this.points = join(folder, 'points');
  }

  has(point: Point): boolean {
    return existsSync(this.pathOf(point));
  }

  /** Undefined for a point that has not run, or whose file is damaged, as by a power cut. */
  read(point: Point): PointResult | undefined {
    try {
      return storedSchema.parse(JSON.parse(readFileSync(this.pathOf(point), 'utf8'))) as PointResult;
    } catch {
      return undefined;
    }
  }

  save(point: Point, result: PointResult): void {
    const { program, machine, settings } = point;
    const stored = { schema: 1, program: program.name, config: machine.base.name, settings, ...result };
    writeAtomically(this.pathOf(point), `${JSON.stringify(stored)}\n`);
  }

  remove(point: Point): void {
    rmSync(this.pathOf(point), { force: true });
  }

  private pathOf({ key }: Point): string {
    return join(this.points, `${key}.json`);
  }
}
