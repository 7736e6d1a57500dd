import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { loadConfig, loadProgram, simulate } from '../../src/index.ts';
import { commandLine } from '../cli/support.ts';
import { describeWith } from '../support/tools.ts';
import { drawn, useBrowser } from '../viewer/browser.ts';
import { ended, loads, rowsOf, savedPoints, until } from './support.ts';

const { folder, run, shell, start, read, write, json } = commandLine();
const sweep = (line) => run(['sweep', ...line.split(' ')]);
write('loads.asm', loads(300));
write('<b>.asm', loads(100));

let grid: ReturnType<typeof sweep>;
function sweepGrid() {
  grid ??= sweep(
    'loads.asm <b>.asm --config p6 --config netburst --vary backend.robSize=0,8,64 --vary memory.dramLatencyNs=20,90 --out grid --jobs 2',
  );
  return grid;
}

it('gives the rows of single runs, and reports the points that fail', async () => {
  const { status, stdout, stderr } = sweepGrid();
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toContain('24 points: 16 run, 8 failed');
  const rows = rowsOf(read('grid/results.csv'));
  expect(rows).toHaveLength(24);
  for (const row of rows) {
    if (row['backend.robSize'] === '0') {
      expect(row).toMatchObject({ cycles: '', error: expect.stringContaining('must be at least 1') });
      continue;
    }
    const settings = ['backend.robSize', 'memory.dramLatencyNs'].map((path) => `${path}=${row[path]}`);
    const image = loadProgram(read(row.program), row.program);
    const { result } = await simulate({ image, config: loadConfig(row.config, settings) });
    expect([row.cycles, row.uops, row.seconds].map(Number)).toEqual([result.cycles, result.uops, result.seconds]);
  }
  expect(new Set(rows.map(({ cycles }) => cycles)).size).toBeGreaterThan(8);
});

it('pins CPUID to the base config, takes no crash for a result, and sees that a program has changed', () => {
  const exitWithFamily = 'mov eax, 1\ncpuid\nmovzx ebx, ah\nmov eax, 1\nint 0x80';
  const outcomes = (text) => {
    write('edited.asm', text);
    sweep('edited.asm crash.asm --vary cpuid.signature=0x500 --out edited --jobs 1');
    return rowsOf(read('edited/results.csv'));
  };
  write('crash.asm', 'mov eax, [0]');
  expect(outcomes(exitWithFamily)).toMatchObject([
    { exitCode: '6', instructions: '5', error: '' },
    { cycles: '', error: expect.stringMatching(/SIGSEGV/) },
  ]);
  expect(outcomes(`nop\n${exitWithFamily}`)[0]).toMatchObject({ instructions: '6' });
});

it('resumes after Ctrl-C and after a kill, with nothing lost or run twice', async () => {
  write('long.asm', loads(10_000));
  const line = 'long.asm --vary backend.robSize=8..30:2 --out resumed --jobs 1';
  const saved = () => savedPoints(join(folder, 'resumed'));
  const stopWith = async (signal) => {
    const before = Object.keys(saved()).length;
    const child = start(['sweep', ...line.split(' ')]);
    const status = ended(child);
    await until(() => Object.keys(saved()).length >= before + 2);
    child.kill(signal);
    return await status;
  };
  expect(await stopWith('SIGINT')).toBe(130);
  expect(rowsOf(read('resumed/results.csv')).at(-1).error).toMatch(/interrupted/);
  await stopWith('SIGKILL');

  const [[damaged], ...kept] = Object.entries(saved());
  writeFileSync(join(folder, 'resumed/points', damaged), '{"schema":1,"fig');
  const { status, stderr } = sweep(line);
  expect(status).toBe(0);
  expect(stderr).toContain(`12 points: ${12 - kept.length} run, ${kept.length} saved earlier`);
  expect(saved()).toMatchObject(Object.fromEntries(kept));
  expect(rowsOf(read('resumed/results.csv')).map(({ instructions }) => instructions)).toEqual(Array(12).fill('50001'));
});

it('refuses a folder that is a file', () => {
  const { status, stderr } = sweep('loads.asm --out loads.asm');
  expect([status, stderr]).toEqual([125, expect.stringContaining('Cannot use --out loads.asm as a folder')]);
});

it('refuses a folder that cannot be made, as in a working directory that is gone', () => {
  const { status, stderr } = shell('mkdir gone; cd gone; rmdir ../gone; uopsim sweep --out a/b');
  expect([status, stderr]).toEqual([125, expect.stringContaining('Cannot use --out a/b as a folder')]);
});

it.each(['', '1'])('starts its workers from a checkout, with UOPSIM_DEBUG=%s', (debug) => {
  const out = `checkout${debug}`;
  const args = ['--import', 'tsx', 'sim.ts', 'sweep', join(folder, 'loads.asm'), '--out', join(folder, out)];
  const { status, stderr } = spawnSync(process.execPath, args, { env: { ...process.env, UOPSIM_DEBUG: debug } });
  expect(status, String(stderr)).toBe(0);
  expect(rowsOf(read(`${out}/results.csv`))).toMatchObject([{ instructions: '1501' }]);
});

it('--what-if finds what holds a program back, with settings that repeat it', async () => {
  const first = 'perfect caches';
  const { status, stderr } = run(['compare', 'loads.asm', '--what-if', '--config', 'p6', '--json', 'what-if.json']);
  const { runs, whatIf } = json('what-if.json');
  expect([status, stderr]).toEqual([0, expect.stringMatching(new RegExp(`What if p6 had.*\n +${first}`))]);
  expect(whatIf.map(({ change }) => change).sort()).toEqual([
    'a larger window',
    'perfect caches',
    'perfect prediction',
  ]);
  expect(whatIf[0].speedUp).toBeGreaterThan(1.5);
  const image = loadProgram(read('loads.asm'), 'loads.asm');
  const { result } = await simulate({ image, config: loadConfig('p6', whatIf[0].settings) });
  expect(runs[0].cycles / result.cycles).toBe(whatIf[0].speedUp);
});

describeWith(['chromium'], "a sweep's page", () => {
  const open = useBrowser();

  it("draws the CSV's figures, and follows the reader's choices", async () => {
    sweepGrid();
    const page = await open(pathToFileURL(join(folder, 'grid/index.html')).href);
    const rows = rowsOf(read('grid/results.csv'));
    await page.getByLabel('program').selectOption('<b>.asm');
    await drawn(page);
    await page.waitForSelector('#maps .mark');
    expect(await page.locator('#curves circle').count()).toBe(2 * (2 + 2));
    expect(await page.locator('#maps .mark').count()).toBe(2 * 3 * 2);
    expect(await page.locator('#failures').innerText()).toContain('8 points: --vary backend.robSize=0');

    const last = page.locator('#maps .mark').last();
    await last.hover();
    expect(await page.locator('.tip').innerText()).toContain(Number(rows.at(-1).cycles).toLocaleString('en-US'));
    await last.click();
    expect(await page.locator('.toolbar select').evaluateAll((all) => all.map(({ value }) => value))).toEqual([
      '<b>.asm',
      '64',
      '90',
    ]);
  });
});
