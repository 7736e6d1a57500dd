import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { assemble } from '../../src/assembler/assemble.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { MemoryHost } from '../../src/linux/memory-host.ts';
import { simulate } from '../../src/run/simulate.ts';
import { CAUSES } from '../../src/stream/causes.ts';

const folder = new URL('../../examples/', import.meta.url);
const read = (name) => readFileSync(new URL(name, folder), 'utf8');

it.each(readdirSync(folder).filter((name) => name.endsWith('.asm')))(
  'the top cause in %s is the one that its header names',
  async (name) => {
    const [, label, machines] = /^; Look for: (.+?) on ([\w-]+(?: and [\w-]+)?)/m.exec(read(name));
    for (const machine of machines.split(' and ')) {
      const { result } = await simulate({ image: assemble(read(name), { name }), config: loadConfig(machine) });
      const lost = CAUSES.filter(({ group }) => group !== 'retiring');
      const [top] = lost.sort((a, b) => (result.cpiStack[b.key] ?? 0) - (result.cpiStack[a.key] ?? 0));
      expect([machine, result.exitCode, top.label]).toEqual([machine, 0, label]);
    }
  },
);

it('the default example finds the longest Collatz chain below 1,000 (OEIS A006877, A006878)', async () => {
  const host = new MemoryHost({});
  await simulate(
    { image: assemble(read('collatz.asm'), { name: 'collatz' }), config: loadConfig('p6'), host },
    { functional: true },
  );
  expect(host.stdout.text).toBe('The longest Collatz chain below 1000 starts at 871 and takes 178 steps.\n');
});
