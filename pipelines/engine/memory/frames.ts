/**
 * The caches behind L1 see physical addresses. A process's kernel is not simulated, so each page gets the next free frame when
 * it is first used. InstLat's rows with strides over 4 KiB show that: such pages do not compete for sets as their linear
 * addresses would.
 */
import { PAGE_BYTES, PAGE_SHIFT } from './level.ts';
import { Requester } from './requester.ts';

/** More than a guest can have. Only prefetches of unmapped pages get past it, and those pages then share frames. */
const MOST_FRAMES = 1 << 21;

export class Frames {
  private readonly frames: Map<i64, i32> = new Map<i64, i32>();

  physical(address: i64): i64 {
    // With a guest's own tables, L1 has used the physical address already.
    if (Requester.current.hasPaging) return address;
    return (i64(this.frameOf(address >> PAGE_SHIFT)) << PAGE_SHIFT) + (address & (PAGE_BYTES - 1));
  }

  private frameOf(page: i64): i32 {
    const { frames } = this;
    if (frames.has(page)) return frames.get(page) as i32;
    const frame = frames.size;
    if (frame === MOST_FRAMES) return i32(page) & (MOST_FRAMES - 1);
    frames.set(page, frame);
    return frame;
  }
}
