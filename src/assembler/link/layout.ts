/** Gives every piece its address, lengthening branches and other fields until all of them reach. */
import { type Field, fits } from '../encoding.ts';
import { type AssemblySymbol, evaluate } from '../expression.ts';
import { inMiB, LIMITS, TOO_MUCH_STORED } from '../limits.ts';
import type { Content, Section } from '../section.ts';
import { fail } from '../source.ts';

const PAGE_SIZE = 4096;
/** Real programs settle within ten passes. After this many, whatever is still open takes its longest form. */
const PATIENT_PASSES = 50;
const MOST_PASSES = 60;
const TOO_MUCH_IN_ALL = `A program with its .bss may take up to ${inMiB(LIMITS.totalBytes)}.`;

interface Plan {
  /** The sections of each segment, in order. */
  readonly groups: readonly (readonly Section[])[];
  readonly base: number;
  /** Whether each group starts a page. */
  readonly paged: boolean;
}

function roundUp(address: number, boundary: number): number {
  return Math.ceil(address / boundary) * boundary;
}

function copiesOf({ count }: Content): number {
  return count ? Number(evaluate(count).number) : 1;
}

/** Where a label is among the pieces of its section. Each alignment starts a new region. */
interface Whereabouts {
  readonly index: number;
  readonly region: number;
}

class SectionLayout {
  private readonly labels = new Map<AssemblySymbol, Whereabouts>();
  /** The pieces that have a choice of encodings. */
  private readonly open: Content[] = [];

  /** How far the whole section has moved since the last pass. */
  private drift = 0;

  constructor(readonly section: Section) {
    let region = 0;
    section.pieces.forEach((piece, index) => {
      if (piece.kind === 'alignment') region++;
      else if (piece.kind === 'label') this.labels.set(piece.symbol, { index, region });
      else if (piece.encodings.length > 1) this.open.push(piece);
    });
  }

  /** One pass, which lengthens branches as it goes if asked. Gives a piece whose size changed, if there is one. */
  place(start: number, relaxes: boolean): Content | undefined {
    const { section } = this;
    let resized: Content | undefined;
    let [address, region] = [start, 0];
    section.start.home = section;
    this.drift = start - section.start.offset;
    section.start.offset = start;
    section.pieces.forEach((piece, index) => {
      if (piece.kind === 'label') {
        piece.symbol.home = section;
        piece.symbol.offset = address;
        return;
      }
      const moved = address - piece.address - this.drift;
      piece.address = address;
      if (piece.kind === 'alignment') {
        const gap = roundUp(address, piece.boundary) - address;
        piece.size = gap > piece.mostBytes ? 0 : gap;
        region++;
      } else {
        if (relaxes && piece.choice < piece.encodings.length - 1) this.relax(piece, moved, { index, region });
        const copies = Math.min(Math.max(0, copiesOf(piece)), 2 * LIMITS.totalBytes);
        const size = copies * piece.encodings[piece.choice].bytes.length;
        if (size !== piece.size) resized = piece;
        piece.size = size;
      }
      address += piece.size;
    });
    section.size = address - start;
    return resized;
  }

  /** An address, or the distance to another section, is not known before linking, so assemblers give it a full field. */
  lengthenOutward(): void {
    const isOutward = (field: Field): boolean => {
      const { home } = evaluate(field.value);
      return field.relative ? field.size === 1 && home !== this.section : Boolean(home && field.avoidsAddresses);
    };
    for (const piece of this.open) {
      while (piece.choice < piece.encodings.length - 1 && piece.encodings[piece.choice].fields.some(isOutward))
        piece.choice++;
    }
  }

  /** With every address settled, lengthens whatever does not hold its value. Says whether anything grew. */
  lengthen(toLongest: boolean): boolean {
    const holds = (piece: Content): boolean =>
      piece.encodings[piece.choice].fields.every((field) => this.holds(piece, field, evaluate(field.value).number));
    const short = this.open.filter(
      (piece) => piece.choice < piece.encodings.length - 1 && (toLongest || !holds(piece)),
    );
    for (const piece of short) piece.choice = toLongest ? piece.encodings.length - 1 : piece.choice + 1;
    return short.length > 0;
  }

  /**
   * A label ahead still has its address from the last pass. As GNU as does, we take it to move as far as this branch
   * has, unless an alignment in between may take up the growth. Which branches end up long depends on that guess.
   */
  private relax(piece: Content, moved: number, here: Whereabouts): void {
    const [field] = piece.encodings[piece.choice].fields;
    const target = field.value.kind === 'symbol' ? this.labels.get(field.value.symbol) : undefined;
    if (field.role !== 'target' || !target) return;
    const isAhead = target.index > here.index;
    const stretch = moved < 0 || target.region === here.region ? moved : 0;
    const shift = isAhead ? this.drift + stretch : 0;
    const number = evaluate(field.value).number + BigInt(shift);
    if (isAhead && number <= piece.address) return;
    if (!this.holds(piece, field, number)) piece.choice++;
  }

  private holds(piece: Content, field: Field, number: bigint): boolean {
    if (!field.relative) return fits(field, number);
    const firstEnd = piece.address + piece.encodings[piece.choice].bytes.length;
    return fits(field, number - BigInt(firstEnd)) && fits(field, number - BigInt(piece.address + piece.size));
  }
}

function place(groups: readonly SectionLayout[][], { base, paged }: Plan, relaxes: boolean): Content | undefined {
  let resized: Content | undefined;
  let address = base;
  for (const group of groups) {
    if (paged) address = roundUp(address, PAGE_SIZE);
    for (const layout of group) {
      // `org` is taken as written.
      if (address !== base) address = roundUp(address, layout.section.alignment);
      resized = layout.place(address, relaxes) ?? resized;
      address += layout.section.size;
    }
  }
  return resized;
}

function checkSizes({ groups, base }: Plan): void {
  for (const section of groups.flat()) {
    const [limit, refusal] =
      section.kind === 'zeros' ? [LIMITS.totalBytes, TOO_MUCH_IN_ALL] : [LIMITS.storedBytes, TOO_MUCH_STORED];
    let last: Content | undefined;
    for (const piece of section.pieces) {
      if (piece.kind === 'content') last = piece;
      if (piece.kind === 'label' || !last) continue;
      if (piece === last && copiesOf(last) < 0) fail(last.at, `The count is negative (${copiesOf(last)}).`);
      if (piece.address + piece.size - base > limit) fail(last.at, refusal);
    }
  }
}

/** Nothing that has grown shrinks again, so the passes end unless a count depends on its own size. */
export function layOut(plan: Plan): void {
  const groups = plan.groups.map((group) => group.map((section) => new SectionLayout(section)));
  const lengthen = (toLongest: boolean): boolean =>
    groups.flat().filter((layout) => layout.lengthen(toLongest)).length > 0;
  place(groups, plan, false);
  for (const layout of groups.flat()) layout.lengthenOutward();
  place(groups, plan, false);
  for (let pass = 0; ; pass++) {
    if (pass === PATIENT_PASSES) lengthen(true);
    const resized = place(groups, plan, true);
    if (resized && pass >= MOST_PASSES) fail(resized.at, 'The size of this depends on itself, and never settles.');
    if (!resized && !lengthen(false)) break;
  }
  checkSizes(plan);
}
