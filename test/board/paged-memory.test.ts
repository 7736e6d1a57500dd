import { expect, it } from 'vitest';
import { BoardMemory } from '../../src/board/physical-memory.ts';
import { PagedMemory } from '../../src/core/privileged/paged-memory.ts';
import { Permission } from '../../src/core/regions.ts';
import { SystemRegisters } from '../../src/core/system/registers.ts';

it('translations are kept for 4 GiB of pages, and no more', () => {
  const physical = new BoardMemory(new Uint8Array(0), 1);
  // In IA-32e mode. At every level, each entry of the table at 0 leads back to it.
  const memory = new PagedMemory(physical, [], new SystemRegisters(), 36);
  physical.load(0, new BigInt64Array(512).fill(1n));
  const isKept = () => memory.canFetch(2 ** 32);
  for (let page = 0; page < 2 ** 20; page++) memory.translate(2 ** 32 + 4096 * page, Permission.Read);
  expect(isKept()).toBe(true);
  memory.translate(2 ** 33, Permission.Read);
  expect(isKept()).toBe(false);
});
