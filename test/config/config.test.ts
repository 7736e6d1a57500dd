import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { PRESET_WITH, processorModel } from '../../pipelines/config/cpuid.ts';
import { resolveConfig, textSource } from '../../pipelines/config/resolve.ts';
import { editorSchema, withKeyReference } from '../../scripts/config-schema.ts';
import { loadConfig, presetNames } from '../../src/host/configs.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';
import { UserError } from '../../src/support/errors.ts';
import { cases } from '../support/fuzz.ts';
import { scratchFolder } from '../support/tools.ts';

const folder = scratchFolder();

function file(name, contents) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

describe('loading a config', () => {
  it('merges a chain of files and then the overrides, and names the machine for its own file', () => {
    file('base machine.yaml', 'extends: netburst\nname: base\nbackend: { robSize: 64, width: 4 }');
    const config = loadConfig(file('wide.yml', 'extends: base machine.yaml\nbackend:\n  robSize: 200'), [
      'backend.width=6',
    ]);
    expect(config).toMatchObject({ name: 'wide', clockMHz: 2410, backend: { robSize: 200, width: 6, retireWidth: 3 } });
  });

  it('takes lists and null in an override', () => {
    const config = loadConfig('gallatin', ['backend.units.shift.ports=[0, 1]', 'memory.l3=null']);
    expect([config.backend.units.shift.ports, config.memory.l3]).toEqual([[0, 1], null]);
  });

  it('reads a resolved config back from JSON', () => {
    expect(loadConfig(file('saved.json', JSON.stringify(loadConfig('dothan'), null, '\t')))).toEqual(
      loadConfig('dothan'),
    );
  });

  // Written once by `uopsim configs netburst`. Never write it again: a key added later needs a default.
  it('opens a complete config in format 1, whole', () => {
    const path = fileURLToPath(new URL('version-1.yaml', import.meta.url));
    expect(loadConfig(path)).toMatchObject(parse(readFileSync(path, 'utf8')));
  });

  it('runs such a config as a program would pass it, with no defaults filled in', async () => {
    const path = fileURLToPath(new URL('version-1.yaml', import.meta.url));
    const image = loadProgram('cpuid\nimul eax, ebx', 'test.asm');
    const cyclesOn = async (config) => (await simulate({ image, config })).result.cycles;
    expect(await cyclesOn(parse(readFileSync(path, 'utf8')))).toBe(await cyclesOn(loadConfig(path)));
  });

  it('refuses more cache than can be simulated', () => {
    const settings = ['topology.cores=8', 'memory.l1d.sizeKiB=262144', 'memory.l1d.lineBytes=16'];
    expect(() => loadConfig('pentium-d', settings)).toThrow(/topology.cores is 8.*fewer cores or smaller caches/);
  });

  const text = '# Café\r\nextends: P6\r\ndescription: Café\r\nclockMHz: 1400';
  it.each([
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(text, 'utf16le').swap16()],
    ['UTF-8 with one line in a code page', Buffer.concat([Buffer.from('# Café\n', 'latin1'), Buffer.from(text)])],
    ['no-break spaces', Buffer.from(`${text}\nbackend:\n  robSize: 64`.replaceAll(/(?<!#) /g, '\u00a0'))],
    ['a Windows code page', Buffer.from(text, 'latin1')],
  ])('reads %s', (_, bytes) => {
    expect(loadConfig(file('saved.yaml', bytes))).toMatchObject({ clockMHz: 1400, description: 'Café' });
  });

  it.each([
    [
      'extends: p6\nbackend:\n  robsize: 4',
      /bad\.yaml: backend\.robsize is not a config key\. Did you mean 'backend\.robSize'/,
    ],
    ['extends: p6\nclockMHz: 1.4 GHz', /bad\.yaml: clockMHz is "1\.4 GHz", but must be a plain number/],
    ['extends: netbrust', /bad\.yaml: extends: .*Did you mean 'netburst'/],
    ['extends: bad.yaml', /extending itself/],
    ['clockMHz: 1000', /is missing\. Start the file with "extends: p6"/],
    ['extends: p6\n  clockMHz: [', /bad\.yaml: .*line \d/],
    ['extends: p6\nclockMHz: 1\nclockMHz: 2', /unique/],
    ['', /expected keys and values/],
    ['schema: 2', /format 2/],
    ['extends: p6\nbackend: &all\n  units: *all', /alias \*all is within/],
    ['extends: p6\n__proto__: { clockMHz: 1 }', /__proto__ is not a config key/],
  ])('refuses %j', (contents, message) => {
    expect(() => loadConfig(file('bad.yaml', contents))).toThrow(message);
    expect(() => loadConfig(file('bad.yaml', contents))).toThrow(UserError);
  });

  it.each([
    ['backend.robSize=0', /^--set backend\.robSize=0: backend\.robSize is 0, but must be at least 1/],
    ['robSize=9', /Did you mean 'backend\.robSize'/],
    ['backend.robSize', /expected path=value/],
    ['memory.l1d.ways=3', /^--set memory\.l1d\.ways=3: .*not a whole number of sets/],
    ['memory.l2.latency=1', /must be at least 3/],
    ['memory.l1d.lineBytes=64', /memory\.l2\.lineBytes is 32, but must be at least/],
    ['memory.l3.latency=40', /Give every key of memory\.l3/],
    ['backend.units.divider.ports=[]', /backend\.units\.divider has no port, so the uop 'aam' could never run/],
    ['backend.units.load.ports=[]', /the uop 'load' could never run/],
    ['backend.units.alu.scheduler=other', /the schedulers are reservationStation/],
  ])('refuses the override %s', (setting, message) => {
    expect(() => loadConfig('p6', [setting])).toThrow(message);
  });

  it.each(
    'frontend.queueSize backend.robSize backend.loadBuffers backend.storeBuffers backend.schedulers.memory backend.portWindow'.split(
      ' ',
    ),
  )('needs an entry of %s for each thread of a core', (path) => {
    expect(() => loadConfig('northwood-ht', [`${path}=1`])).toThrow(`--set ${path}=1: ${path} is 1, but the threads`);
    expect(() => loadConfig('pentium-d', [`${path}=1`, 'topology.threadsPerCore=2'])).toThrow(/^--set topology/);
    expect(() => loadConfig('pentium-d', [`${path}=1`])).not.toThrow();
    expect(() => loadConfig('northwood-ht', ['backend.portWindow=0', `${path}=2`])).not.toThrow();
  });
});

it('a damaged config file either loads or is refused plainly', () => {
  const original = readFileSync(new URL('../../configs/netburst.yaml', import.meta.url), 'utf8');
  const junk = fc.constantFrom(
    '',
    '\t',
    '\n',
    ': ',
    '[',
    '{',
    '"',
    '&a ',
    '*a',
    '!!set ',
    '!!binary ',
    '-1',
    '.nan',
    '1e99',
    '~',
    '? ',
    '<<: ',
  );
  const edit = fc.record({ at: fc.nat(original.length), cut: fc.nat(12), junk });
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
    const text = edits.reduce((all, { at, cut, junk }) => all.slice(0, at) + junk + all.slice(at + cut), original);
    try {
      resolveConfig('damaged', textSource({ damaged: text }));
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
      expect(error.message).toMatch(/^damaged/);
    }
  });
  fc.assert(property, cases(400));
});

describe('CPUID', () => {
  const descriptors = (leaf) => [...new Uint8Array(Uint32Array.from(leaf).buffer)].slice(1).filter(Boolean).sort();

  // Leaves 1 and 2 of the real parts, from the InstLatx64 collection. Gallatin and Prescott had Hyper-Threading on, and so 2 in EBX.
  it.each([
    ['pentium-pro', [0x617, 0, 0, 0xfbff], [0x03020101, 0x06040a42]],
    ['pentium-ii', [0x651, 0, 0, 0x0183fbff], [0x03020101, 0x0c040843]],
    ['tualatin', [0x6b1, 4, 0, 0x0383fbff], [0x03020101, 0x0c040883]],
    ['dothan', [0x6d8, 0x816, 0x180, 0xafe9fbff], [0x02b3b001, 0xf0, 0x2c04307d]],
    ['northwood', [0xf27, 0x10809, 0x4400, 0xbfebfbff], [0x665b5101, 0x007b7040]],
    ['gallatin', [0xf25, 0x10809, 0x4400, 0xbfebfbff], [0x665b5001, 0x007b7025]],
    ['prescott', [0xf43, 0x10800, 0x641d, 0xbfebfbff], [0x605b5001, 0x007d7040]],
    ['prescott-ht', [0xf43, 0x20800, 0x641d, 0xbfebfbff], [0x605b5001, 0x007d7040]],
    ['pentium-d', [0xf44, 0x20800, 0x641d, 0xbfebfbff], [0x605b5101, 0x007c7040]],
  ])('of %s is that of the real part', (name, features, caches) => {
    const { cpuid } = processorModel(loadConfig(name));
    expect(cpuid[0].slice(1)).toEqual([0x756e6547, 0x6c65746e, 0x49656e69]);
    expect(cpuid[1]).toEqual(features);
    expect(descriptors(cpuid[2])).toEqual(descriptors(caches));
    expect(cpuid[2].every((register) => register < 2 ** 31)).toBe(true);
  });

  it("has Prescott's cache geometry and extended leaves", () => {
    const { cpuid } = processorModel(loadConfig('prescott'));
    expect(cpuid['4.0'].slice(1)).toEqual([0x01c0003f, 0x1f, 0]);
    expect(cpuid['4.1'].slice(1)).toEqual([0x01c0103f, 0x7ff, 0]);
    expect(cpuid[80000001][3]).toBe(0x20100000);
    expect(cpuid[80000004]).toEqual([0x20342029, 0x20555043, 0x33372e33, 0x007a4847]);
    expect(cpuid[80000006][2]).toBe(0x08006040);
    expect(cpuid[80000008][0]).toBe(0x3024);
  });

  // The same collection; its Paxville stands in for pentium-ee.
  it.each([
    ['northwood-ht', 0x20809, undefined, undefined],
    ['prescott-ht', 0x20800, 0x4121, 0x4143],
    ['pentium-d', 0x20800, 0x04000121, 0x04000143],
    ['pentium-ee', 0x40800, 0x04004121, 0x04004143],
  ])('of %s counts its logical processors, cores and sharers of a cache', (name, ...counts) => {
    const { cpuid } = processorModel(loadConfig(name));
    expect([cpuid[1][1], cpuid['4.0']?.[0], cpuid['4.1']?.[0]]).toEqual(counts);
  });

  it('marks the count as valid on any machine with several processors', () => {
    const [, ebx, , edx] = processorModel(loadConfig('p6', ['topology.cores=4'])).cpuid[1];
    expect([ebx >>> 16, (edx >>> 28) & 1]).toEqual([4, 1]);
  });

  it('follows a changed cache', () => {
    const { cpuid } = processorModel(loadConfig('p6', ['memory.l2.sizeKiB=2048']));
    expect(descriptors(cpuid[2])).toContain(0x85);
  });

  it('can be that of another preset, without changing what runs', () => {
    const model = processorModel(loadConfig('netburst'), loadConfig('p6'));
    expect(model.cpuid[1][0]).toBe(0x6b1);
    expect(model.extensions).toContain('sse2');
  });

  it('names a preset that has each extension', () => {
    for (const [extension, name] of Object.entries(PRESET_WITH))
      expect(loadConfig(name).extensions).toContain(extension);
  });
});

describe('the presets', () => {
  it.each(presetNames())('%s loads under its own name', (name) => {
    expect(loadConfig(name).name).toBe(name);
  });

  it('have an up-to-date JSON Schema and key reference (npm run schema)', () => {
    const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
    expect(JSON.parse(read('configs/machine.schema.json'))).toEqual(editorSchema());
    expect(read('docs/configs.md')).toBe(withKeyReference(read('docs/configs.md')));
  });
});
