import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { renderReport } from '../../src/host/viewer.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { downloaded, drawn, numberIn, useBrowser } from './browser.ts';
import { branchy, compared } from './support.ts';

describeWith(['chromium'], 'the report in a browser', () => {
  const folder = scratchFolder();
  const open = useBrowser();
  const uopsim = (...args) => execFileSync(process.execPath, ['--import', 'tsx', 'sim.ts', ...args], { stdio: 'pipe' });
  const openFile = async (name, options) => {
    const page = await open(pathToFileURL(join(folder, name)).href, options);
    await page.waitForSelector('#machine .block');
    return page;
  };
  const json = {};
  let page: Page;
  const text = (selector) => page.locator(selector).first().textContent();
  const number = async (selector) => numberIn(await text(selector));
  const positions = async () => (await page.locator('.pane .position').allTextContents()).map(numberIn);

  beforeAll(async () => {
    const [program, results] = [join(folder, 'branchy.asm'), join(folder, 'out.json')];
    writeFileSync(program, branchy(600));
    uopsim('compare', program, '--html', join(folder, 'report.html'), '--json', results);
    Object.assign(json, JSON.parse(readFileSync(results, 'utf8')));
    page = await openFile('report.html');
  });

  it('says on its first screen who was slower, why, and on which instruction', async () => {
    const [p6, netburst] = json.runs;
    expect(await text('h1')).toContain(`${(netburst.cycles / p6.cycles).toFixed(2)}× the cycles`);
    expect(await text('.culprit .cause')).toBe('Branch mispredicts');
    expect(await text('.culprit .instruction')).toContain('branchy.asm:9');
    expect(await number('.culprit .muted')).toBe(netburst.cpiStack.mispredict - p6.cpiStack.mispredict);
    const { y, height } = await page.locator('.culprit').boundingBox();
    expect(y + height).toBeLessThan(800);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(1280);
  });

  it('shows the figures of the JSON', async () => {
    await page.locator('#causes .more').click();
    for (const [index, run] of json.runs.entries()) {
      const card = `[data-machine="${run.config.name}"]`;
      for (const key of ['cycles', 'instructions', 'uops']) {
        expect(await number(`${card} [data-figure="${key}"] dd`)).toBe(run[key]);
      }
      const column = (table, key) =>
        page.$$eval(
          `${table} tbody tr`,
          (rows, [at, name]) => rows.map((row) => [row.dataset[name], row.querySelectorAll('.cycles')[at].textContent]),
          [index, key],
        );
      const causes = (await column('#causes', 'cause')).map(([cause, cycles]) => [cause, numberIn(cycles)]);
      expect(run.cpiStack).toMatchObject(Object.fromEntries(causes));
      expect(causes.reduce((sum, [, cycles]) => sum + cycles, 0)).toBe(run.cycles);
      const profile = await column('#profile', 'address');
      expect(profile).toHaveLength(10);
      for (const [address, cycles] of profile) {
        expect(numberIn(cycles)).toBe(
          Math.round(run.profile.instructions.find((row) => row.address === +address).cycles),
        );
      }
      expect(await number(`#loop ${card} .limit b`)).toBeCloseTo(run.loop.cyclesPerIteration, 1);
      const rob = run.occupancy.find(({ key }) => key === 'rob');
      const caption = await text(`#time ${card} figcaption:has-text("Reorder buffer") .muted`);
      expect(numberIn(caption)).toBeCloseTo(rob.mean, 1);
      expect(caption).toContain(`of ${rob.capacity} entries`);
    }
  });

  it('draws the stacks to one scale', async () => {
    const widths = await page.$$eval('.piece.cause[data-cause="mispredict"] rect', (all) =>
      all.map((rect) => rect.getBBox().width),
    );
    expect(widths[1] / widths[0]).toBeCloseTo(json.runs[1].cpiStack.mispredict / json.runs[0].cpiStack.mispredict, 1);
  });

  it('goes from a cause or an instruction to an instance, on both machines', async () => {
    const imul = json.runs[0].profile.instructions.find((row) => row.text.startsWith('imul'));
    await page.locator(`#profile tr[data-address="${imul.address}"] .name button`).click();
    await drawn(page);
    expect(await page.locator('.detail .subject').allTextContents()).toEqual([imul.text, imul.text]);
    await page.locator('#causes tr[data-cause="mispredict"] .link').click();
    await drawn(page);
    expect(await text('.pane[data-machine="netburst"] .detail')).toContain('This branch was mispredicted');
    expect((await page.locator('canvas').first().boundingBox()).y).toBeLessThan(400);
  });

  it('searches, and moves by keyboard and mouse with the machines aligned', async () => {
    await page.getByRole('searchbox').fill('#2000');
    await drawn(page);
    expect(await positions()).toEqual([2000, 2000]);
    const canvas = page.locator('canvas').first();
    await canvas.press('End');
    await drawn(page);
    expect(await positions()).toEqual(json.runs.map(({ instructions }) => instructions - 1));
    await canvas.press('Home');
    for (const key of ['ArrowDown', 'ArrowDown', 'ArrowDown', 'p']) await canvas.press(key);
    await drawn(page);
    expect(await text('.detail .subject')).toMatch(/^imul/);

    const { x, y } = await canvas.boundingBox();
    await page.mouse.move(x + 400, y + 350);
    await page.mouse.down();
    await page.mouse.move(x + 300, y + 30, { steps: 3 });
    await page.mouse.up();
    await drawn(page);
    const [first, second] = await positions();
    expect(first).toBeGreaterThan(4);
    expect(second).toBe(first);
  });

  it('zooms every track with one brush', async () => {
    const overview = page.locator('#time .chart > svg').first();
    await overview.scrollIntoViewIfNeeded();
    const { x, y } = await overview.boundingBox();
    await page.mouse.move(x + 200, y + 30);
    await page.mouse.down();
    await page.mouse.move(x + 208, y + 30);
    await page.mouse.up();
    await drawn(page);
    const ranges = await page.locator('#time .range').allTextContents();
    for (const [index, range] of ranges.entries()) {
      const [from, to, step] = range.match(/\d[\d,]*/g).map(numberIn);
      expect(to - from).toBeLessThan(json.runs[index].cycles / 20);
      expect(step).toBeLessThanOrEqual(2);
    }
    expect(ranges).toHaveLength(2);
  });

  it('steps and plays the machine diagram', async () => {
    const cycle = () => number('#machine .cycle');
    const start = await cycle();
    await page.getByLabel('Forward one cycle').click();
    await drawn(page);
    expect(await cycle()).toBe(start + 1);
    await page.getByRole('button', { name: 'Play', exact: true }).click();
    await expect.poll(cycle, { timeout: 60_000 }).toBeGreaterThan(start + 3);
    await page.getByRole('button', { name: 'Pause' }).click();
    await drawn(page);
    const rob = '#machine [data-machine="p6"] [data-block="Reorder buffer"]';
    expect(await page.locator(`${rob} .uop`).count()).toBe(await number(`${rob} .tick`));
  });

  it('saves each kind of chart as an SVG file that needs no style sheet', async () => {
    for (const part of ['#causes', '#loop', '#time .heading', '#time .track', '#pipeline', '#machine']) {
      const svg = readFileSync(await downloaded(page, () => page.locator(`${part} .download`).first().click()), 'utf8');
      const parsed = await page.evaluate((source) => {
        const { documentElement } = new DOMParser().parseFromString(source, 'image/svg+xml');
        return [
          documentElement.nodeName,
          documentElement.querySelectorAll('rect[fill^=rgb], path[fill^=rgb]').length > 2,
        ];
      }, svg);
      expect(parsed, part).toEqual(['svg', true]);
      expect(svg).not.toMatch(/var\(|NaN/);
    }
  });

  it('draws the canvas again when the theme changes', async () => {
    const corner = () =>
      page
        .locator('canvas')
        .first()
        .evaluate((canvas) => canvas.toDataURL());
    const light = await corner();
    await page.getByLabel('Switch between light and dark').click();
    await drawn(page);
    expect(await corner()).not.toBe(light);
  });

  it('shows names as text, whatever they hold', async () => {
    const name = '</script><img src=x onerror=alert(1)>';
    const report = await compared(branchy(50), { name: `<!--${name.replace('/', '')}` });
    for (const { result, timeline } of report.runs) {
      for (const row of [...result.profile.instructions, ...timeline.labels.values()]) row.symbol = name;
      result.profile.functions[0].name = name;
      timeline.machine.description = name;
    }
    writeFileSync(join(folder, 'names.html'), await renderReport({ ...report, title: name }));
    const named = await openFile('names.html', { colorScheme: 'dark' });
    expect(await named.title()).toContain(name);
    for (const selector of ['.program', '.culprit .where', '#summary .heading', '.detail .where']) {
      expect(await named.locator(selector).first().textContent()).toContain(name);
    }
    await named.getByRole('button', { name: 'Functions' }).click();
    expect(await named.locator('#profile tbody').textContent()).toContain(name);
    expect(await named.locator('img').count()).toBe(0);
  });

  it('ranks the gains of --what-if', async () => {
    const [program, results] = [join(folder, 'short.asm'), join(folder, 'gains.json')];
    writeFileSync(program, branchy(100));
    uopsim('compare', program, '--config', 'p6', '--what-if', '--html', join(folder, 'gains.html'), '--json', results);
    const { runs, whatIf } = JSON.parse(readFileSync(results, 'utf8'));
    const gains = await openFile('gains.html');
    const figures = await gains.locator('#whatIf .row text:last-child').allTextContents();
    expect(figures.map(numberIn)).toEqual([runs[0], ...whatIf].map(({ cycles }) => cycles));
    expect(await gains.locator('#whatIf .row').nth(1).textContent()).toContain('Perfect prediction');
  });

  it("opens another simulator's log, which has no config, ports or operands", async () => {
    const record = (number, retire) =>
      [
        `fetch:${1000 * number}:0x0000100${number}:0:${number}:add r${number}, r1`,
        ...['decode', 'rename', 'dispatch', 'issue', 'complete'].map(
          (stage, at) => `${stage}:${1000 * (number + at + 1)}`,
        ),
        `retire:${retire}:store:0`,
      ].map((line) => `O3PipeView:${line}\n`);
    writeFileSync(join(folder, 'log.o3pipeview'), [record(1, 9000), record(2, 0), record(3, 12_000)].flat().join(''));
    uopsim('view', join(folder, 'log.o3pipeview'), '--html', join(folder, 'log.html'));
    const log = await openFile('log.html');
    expect(await log.locator('h1').textContent()).toContain('ran 2 instructions');
    expect(await log.locator('.detail .subject').textContent()).toMatch(/^add r\d, r1/);
    expect(await log.locator('main').innerHTML()).not.toMatch(/NaN|undefined|Infinity/);
  });
});
