/** The uops of one way to run an instruction. */
import { type Uop, UopKind } from '../../src/stream/uops.ts';
import type { DraftUop } from './uop.ts';

/** A uop that takes its address from the instruction's accesses. */
export interface Touch {
  readonly uop: DraftUop;
  readonly access: number;
  readonly offset: number;
}

/** What the stack engine needs to know of an instruction. */
export interface StackUse {
  /** What it adds to its offset. */
  readonly stackDelta: number;
  /** The instruction reads ESP other than through the engine. */
  readonly readsStackPointer: boolean;
  readonly writesStackPointer: boolean;
}

/** A flow before its uops are numbered. */
export interface Draft extends StackUse {
  readonly uops: DraftUop[];
  readonly touches: readonly Touch[];
  readonly accessCount: number;
}

/** Numbers to a touch in `UopFlow.touches`: the uop's position, its access and its offset in that access. */
export const TOUCH_FIELDS = 3;

/** Nearly every instruction that runs has no more uops than this, and no more than two touches. */
export const SHORT_FLOW_UOPS = 4;

/** A run of uops with consecutive ids. */
export class UopFlow implements StackUse {
  readonly firstId: number;
  readonly count: number;
  readonly accessCount: number;
  /** The first two touches again, for a short flow. One that is absent has the position just past the flow. */
  readonly firstPosition: number;
  readonly secondPosition: number;
  readonly secondAccess: number;
  readonly secondOffset: number;
  readonly stackDelta: number;
  readonly readsStackPointer: boolean;
  readonly writesStackPointer: boolean;
  readonly isShort: boolean;
  readonly branches: boolean;
  readonly touches: number[] = [];
  readonly uops: readonly Uop[];

  constructor(draft: Draft) {
    const { uops, touches } = draft;
    const [first, second] = touches;
    this.firstId = uops[0].id;
    this.count = uops.length;
    this.accessCount = draft.accessCount;
    this.firstPosition = first ? first.uop.id - this.firstId : this.count;
    this.secondPosition = second ? second.uop.id - this.firstId : this.count;
    this.secondAccess = second?.access ?? 0;
    this.secondOffset = second?.offset ?? 0;
    this.stackDelta = draft.stackDelta;
    this.readsStackPointer = draft.readsStackPointer;
    this.writesStackPointer = draft.writesStackPointer;
    this.isShort = this.count <= SHORT_FLOW_UOPS && touches.length <= 2 && (first?.access ?? 0) === 0;
    this.branches = uops[this.count - 1].kind === UopKind.Branch;
    for (const { uop, access, offset } of touches) this.touches.push(uop.id - this.firstId, access, offset);
    this.uops = uops;
  }
}
