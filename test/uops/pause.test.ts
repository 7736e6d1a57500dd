import { expect, it } from 'vitest';
import { loadConfig, loadProgram, simulate } from '../../src/index.ts';

it.each(['northwood-ht', 'prescott-ht'])("PAUSE does not hold up its sibling's microcode on %s", async (preset) => {
  const config = loadConfig(preset);
  const image = loadProgram('pushfd\npop eax', 'microcode.asm', { repeat: 300 });
  const cyclesWith = async (alongside) => {
    const { result } = await simulate({ image, config, alongside }, { inTurn: false });
    return result.loop.cyclesPerIteration;
  };
  const pausing = loadProgram('pause', 'pausing.asm', { repeat: 600 });
  expect((await cyclesWith([pausing])) / (await cyclesWith([]))).toBeLessThan(1.5);
});
