import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runJob } from '../../playground/job.ts';
import { parametersOf } from '../../playground/parameters.ts';
import { configOf, configsOf, fromFragment, splitArguments, toFragment } from '../../playground/state.ts';
import { serve } from '../../src/cli/serve.ts';
import { loadConfig, presetNames, presetTexts } from '../../src/host/configs.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { downloaded, numberIn, useBrowser } from './browser.ts';
import { branchy } from './support.ts';

const site = { presets: presetTexts() };
const machines = ['p6', 'netburst'].map((preset) => ({ preset, changes: [] }));
const STATE = { schema: 1, name: 'mine.asm', text: branchy(100), machines, args: '', maxInstructions: 1e12 };

describe("the playground's state", () => {
  it('survives a link, and a link that was cut is refused', async () => {
    const state = { ...STATE, text: `; é ☃ </script>\n${STATE.text}`, repeat: 5 };
    const fragment = await toFragment(state);
    expect(fragment).toMatch(/^[\w-]+$/);
    expect(await fromFragment(fragment)).toEqual(state);
    await expect(fromFragment(fragment.slice(0, -9))).rejects.toThrow(/cut short/);
  });

  it('offers each parameter with a value that changes nothing', () => {
    for (const preset of presetNames()) {
      const changes = parametersOf(loadConfig(preset));
      expect(changes.find(({ path }) => path === 'backend.robSize').about).toBe('Reorder buffer entries.');
      expect(configOf({ preset, changes }, site)).toEqual(loadConfig(preset));
    }
  });

  it('names machines so that a report tells them apart', () => {
    const changed = { preset: 'p6', changes: [{ path: 'clockMHz', value: '500' }] };
    expect(configsOf([machines[0], changed, changed], site).map(({ name }) => name)).toEqual([
      'p6',
      'p6* #2',
      'p6* #3',
    ]);
  });

  it('splits arguments at spaces outside quotes', () => {
    expect(splitArguments(` a  "b c" d='e f' "" it's`)).toEqual(['a', 'b c', 'd=e f', '', "it's"]);
  });

  it('keeps only the start of an endless output', async () => {
    const program =
      'again: mov eax, 4\nmov ebx, 1\nmov ecx, text\nmov edx, 4096\nint 0x80\njmp again\nsection .data\ntext: times 4096 db "x"';
    const job = { name: 'a.asm', program, args: [], maxInstructions: 600, configs: [loadConfig('p6')] };
    const { guests } = await runJob(job, new AbortController().signal, () => {});
    expect(guests[0].output).toBe(`${'x'.repeat(65_536)}\n[${100 * 4096 - 65_536} more bytes are not shown]`);
  });
});

describe('serve --out', () => {
  const folder = scratchFolder();
  it('leaves a page that is not its own alone', async () => {
    writeFileSync(join(folder, 'index.html'), 'my home page');
    await expect(serve({ out: folder })).rejects.toThrow(/is not a playground/);
    expect(readFileSync(join(folder, 'index.html'), 'utf8')).toBe('my home page');
  });
});

describeWith(['chromium'], 'the playground in a browser', () => {
  const folder = scratchFolder();
  const open = useBrowser();
  const server = {};
  let page: Page;
  const status = () => page.locator('.side .status');
  const finished = (text = 'Done') => status().filter({ hasText: text }).waitFor();
  const run = async (text) => {
    await page.getByRole('button', { name: 'Run', exact: true }).click();
    await finished(text);
  };
  const cycles = async (on = page) => (await on.locator('[data-figure="cycles"] dd').allTextContents()).map(numberIn);
  const expectedCycles = async (source, config) =>
    (await simulate({ image: loadProgram(source, 'mine.asm'), config })).result.cycles;

  beforeAll(async () => {
    server.child = spawn(process.execPath, ['--import', 'tsx', 'sim.ts', 'serve', '--port', '0']);
    [server.url] = /http:\S+/.exec(await once(server.child.stdout, 'data'));
    page = await open(`${server.url}#${await toFragment(STATE)}`);
    await finished();
  });
  afterAll(() => server.child.kill());

  it('is served on loopback, and serves nothing else', async () => {
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect((await fetch(`${server.url}package.json`)).status).toBe(404);
    await expect(serve({ port: Number(new URL(server.url).port) })).rejects.toThrow(/in use/);
  });

  it('runs the program of a link, to the same cycle as in Node', async () => {
    expect(await page.getByLabel('Assembly source').inputValue()).toBe(STATE.text);
    expect(await cycles()).toEqual(
      await Promise.all(machines.map(({ preset }) => expectedCycles(STATE.text, loadConfig(preset)))),
    );
  });

  it('changes a parameter, says when it is wrong, and puts it in the link', async () => {
    await page.getByLabel('Change a parameter').first().selectOption('backend.robSize');
    await page.getByLabel('backend.robSize', { exact: true }).fill('0');
    expect(await page.locator('.machine .fault').first().textContent()).toContain('backend.robSize');
    await page.getByLabel('backend.robSize', { exact: true }).fill('4');
    await run();
    expect((await cycles())[0]).toBe(await expectedCycles(STATE.text, loadConfig('p6', ['backend.robSize=4'])));
    const linked = await fromFragment(new URL(page.url()).hash.slice(1));
    expect(linked.machines[0].changes).toEqual([{ path: 'backend.robSize', value: '4' }]);
    await page.getByLabel('Undo the change to backend.robSize').click();
  });

  it('shows the final registers, and saves the report as a page', async () => {
    await page.getByLabel('Assembly source').fill('mov eax, 6\nimul eax, 7');
    await run();
    expect(await page.locator('[data-register="eax"] dd').textContent()).toBe('0x0000002a');
    const saved = join(folder, 'saved.html');
    copyFileSync(await downloaded(page, () => page.getByRole('button', { name: 'Save report' }).click()), saved);
    const report = await open(pathToFileURL(saved).href);
    await report.waitForSelector('#machine .block');
    expect(await cycles(report)).toEqual(await cycles());
  });

  it('runs a second program alongside, on a machine that has room for it', async () => {
    const linked = { ...STATE, alongside: '.', machines: [{ preset: 'pentium-d', changes: [] }] };
    const two = await open(`${server.url}#${await toFragment(linked)}`);
    await two.waitForSelector('#processors .track path');
    const image = loadProgram(STATE.text, 'mine.asm');
    const { result } = await simulate({ image, alongside: [image], config: loadConfig('pentium-d') });
    expect(await cycles(two)).toEqual([result.cycles]);
    await two.getByLabel('Machine', { exact: true }).selectOption('p6');
    await two.getByRole('button', { name: 'Run', exact: true }).click();
    expect(await two.getByRole('alert').textContent()).toContain('p6 has one logical processor');
  });

  it('marks the line of an error', async () => {
    await page.getByLabel('Assembly source').fill('nop\nnop\nmvo eax, 1\nnop');
    await run('Nothing ran');
    expect(await page.getByRole('alert').textContent()).toContain('mine.asm:3:');
    expect(await page.locator('.mark').getAttribute('data-line')).toBe('3');
  });

  it('shows progress, and on cancel reports what ran', async () => {
    await page.getByLabel('Assembly source').fill('again: jmp again');
    await run('Running on p6');
    await page.getByRole('button', { name: 'Cancel' }).click();
    await finished('Cancelled');
    expect(await page.locator('.cautions').textContent()).toContain('interrupted');
  });

  it("runs an example from the menu, and keeps the reader's own text there", async () => {
    await page.getByLabel('Instruction limit').fill('3000');
    await page.getByLabel('Example').selectOption('divider');
    await finished();
    expect(await page.locator('.report .program').textContent()).toBe('divider.asm');
    await page.getByLabel('Example').selectOption({ label: 'Yours: mine.asm' });
    expect(await page.getByLabel('Assembly source').inputValue()).toBe('again: jmp again');
    await finished();
  });

  it('works from a static file', async () => {
    await serve({ out: join(folder, 'site') });
    const fromFile = await open(`${pathToFileURL(join(folder, 'site', 'index.html')).href}#${await toFragment(STATE)}`);
    await fromFile.waitForSelector('#machine .block');
    expect(await cycles(fromFile)).toHaveLength(2);
  });

  describeWith(['gcc -m32'], 'with a compiled program', () => {
    it('runs a dropped ELF file with its arguments, and shows its name and output as text', async () => {
      const source = '#include <stdio.h>\nint main(int argc, char **argv) { puts(argv[1]); return 3; }';
      const path = join(folder, 'echo');
      spawnSync('gcc', ['-m32', '-O2', '-static', '-x', 'c', '-', '-o', path], { input: source });
      const name = '</script><img src=x onerror=alert(1)>';
      await page.getByLabel('Arguments').fill(`"${name}"`);
      await page.getByLabel('Instruction limit').fill('1000000');
      const drop = ([base64, fileName]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], fileName));
        document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
      };
      await page.evaluate(drop, [readFileSync(path, 'base64'), name]);
      expect(await page.locator('.output').first().textContent()).toBe(`${name}\n`);
      expect(await page.locator('.guest').first().textContent()).toContain('exit status 3');
      expect(await page.locator('.dropped code').textContent()).toBe(name);
      expect(await page.locator('img').count()).toBe(0);
    });
  });
});
