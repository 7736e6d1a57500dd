import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { compareResults } from '../../src/analysis/comparison.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { renderReport } from '../../src/host/viewer.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';
import { RunCollector } from '../../viz/collect/run-collector.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { drawn, numberIn, useBrowser } from './browser.ts';
import { branchy, MULTIPLY_AND_DIVIDE } from './support.ts';

const OTHER = '<img src=x>.asm';

async function beside(machine) {
  const collector = new RunCollector();
  const [image, other] = [loadProgram(branchy(300), 'a.asm'), loadProgram(MULTIPLY_AND_DIVIDE, OTHER)];
  const { result } = await simulate({ image, alongside: [other], config: loadConfig(machine) }, { sinks: [collector] });
  return { result, timelines: collector.finish() };
}

describeWith(['chromium'], 'a page with several logical processors, in a browser', () => {
  const open = useBrowser();
  const file = join(scratchFolder(), 'page.html');
  const runs = [];
  let page: Page;
  const texts = (selector) => page.locator(selector).allTextContents();
  const choose = async (machine) => {
    await page.getByRole('button', { name: `${machine}, by processor` }).click();
    await page.waitForSelector('#machine .block');
  };

  beforeAll(async () => {
    runs.push(await beside('northwood-ht'), await beside('pentium-d'));
    writeFileSync(
      file,
      await renderReport({ title: 'a.asm', runs, comparison: compareResults(runs.map(({ result }) => result)) }),
    );
    page = await open(pathToFileURL(file).href);
    await page.waitForSelector('#machine .block');
  });

  it('shows the speed-up, and a strip for each processor', async () => {
    expect(await texts('#processors .limit b')).toEqual(
      runs.map(({ result }) => `${result.inTurn.speedUp.toFixed(2)}×`),
    );
    const captions = await texts('#processors figcaption .muted');
    const processors = runs.flatMap(({ result }) => result.processors);
    expect(captions.map((caption) => caption.split(' · ').slice(0, 3))).toEqual(
      processors.map(({ core, program, instructions }) => [
        `core ${core}`,
        program,
        `${instructions.toLocaleString('en')} instructions`,
      ]),
    );
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.locator('main').innerHTML()).not.toMatch(/NaN|undefined|Infinity/);
  });

  it('shows the details of the machine that is chosen', async () => {
    for (const { result } of runs) {
      await choose(result.config.name);
      const cells = await texts('#causes tr[data-cause="mispredict"] .cycles');
      expect(cells.map(numberIn)).toEqual(result.processors.map(({ cpiStack }) => cpiStack.mispredict));
      const [caption] = await texts('#time figcaption:has-text("Reorder buffer") .muted');
      expect(caption.includes('or of 63 while both threads run')).toBe(result.config.name === 'northwood-ht');
    }
  });

  it("goes from a machine's cause to an instance, and shows one cycle on both of its processors", async () => {
    await choose('pentium-d');
    await page.locator('#machines .more').click();
    await page.locator('#machines tr[data-cause="sibling"] .link').click();
    await expect
      .poll(() => texts('#pipeline .status'), { timeout: 60_000 })
      .toEqual([expect.stringMatching(/^Turns of the other thread on processor.*\d+ of/)]);
    expect(await texts('#details h2')).toEqual(['In detail: northwood-ht, by processor']);
    await page.getByLabel('Forward one cycle').click();
    await drawn(page);
    const [first, second] = await texts('#machine .cycle');
    expect([first, second]).toEqual([expect.stringMatching(/^cycle \d/), first]);
  });
});
