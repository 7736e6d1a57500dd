/** Random programs and machines. */
import fc from 'fast-check';
import { machine } from './harness.ts';

const register = fc.constantFrom('eax', 'ebx', 'edx', 'edi');
const byte = fc.constantFrom('al', 'ah', 'bl', 'dh');
const place = fc
  .tuple(fc.constantFrom(0, 1, 4, 8, 30, 62, 4096, 4100, 65_536), fc.constantFrom('', ' + ecx*8', ' + ebp'))
  .map(([offset, index]) => `[esi + ${offset}${index}]`);
const text = (strings, ...parts) => fc.tuple(...parts).map((values) => String.raw(strings, ...values));
const operation = fc.constantFrom('add', 'sub', 'xor', 'adc', 'cmp', 'mov');

const plain = fc.oneof(
  text`${operation} ${register}, ${register}`,
  text`${operation} ${register}, ${place}`,
  text`${operation} ${place}, ${register}`,
  text`${operation} ${byte}, ${byte}`,
  text`mov ${place}, ${byte}`,
  text`${fc.constantFrom('imul', 'cmovc', 'xchg', 'bsf')} ${register}, ${register}`,
  text`${fc.constantFrom('shl', 'ror', 'add')} ${register}, 7`,
  text`${fc.constantFrom('inc', 'bswap', 'not')} ${register}`,
  text`push ${register}${fc.constant('\n')}pop ${register}`,
  text`fld dword ${place}${fc.constantFrom('\nfsqrt\n', '\nfld1\nfxch\nfaddp\n', '\n')}fstp dword ${place}`,
  text`lock add ${place}, ${register}`,
  fc.constantFrom(
    'call leaf',
    'mov eax, leaf\ncall eax',
    'add ebp, 4160\nand ebp, 0xfffff',
    'add ax, 1000',
    'xor edx, edx\ndiv esi',
    'rdtsc\nxor eax, eax\nxor edx, edx',
    'mov eax, 20\nint 0x80',
    'pusha\nlea edi, [esi + 256]\nrep movsb\npopa',
    'pusha\ncpuid\npopa',
  ),
);
const guarded = fc.tuple(fc.constantFrom('c', 'z', 's', 'p'), fc.array(plain, { minLength: 1, maxLength: 3 }));
export const anyProgram = fc
  .array(fc.oneof({ weight: 3, arbitrary: plain }, { weight: 1, arbitrary: guarded }), {
    minLength: 1,
    maxLength: 25,
    size: 'max',
  })
  .map((parts) => {
    const lines = parts.map((part, at) =>
      Array.isArray(part) ? `j${part[0]} skip${at}\n${part[1].join('\n')}\nskip${at}:` : part,
    );
    const start = '_start: mov esi, buffer\nmov ecx, 70\nmov ebx, 0x9e3779b9\njmp again\nleaf: ret';
    return `${start}\nagain:\n${lines.join('\n')}\nsub ecx, 1\njnz again\nsection .bss\nbuffer: resb 0x120000`;
  });

const setting = (path, ...values) => fc.constantFrom(...values).map((value) => `${path}=${value}`);
const anySetting = (fewest) =>
  fc.oneof(
    ...['backend.robSize', 'backend.loadBuffers', 'backend.storeBuffers', 'frontend.queueSize'].map((path) =>
      setting(path, fewest, fewest + 1, 7, 200),
    ),
    ...['backend.width', 'backend.retireWidth', 'memory.fillBuffers', 'frontend.romUopsPerCycle'].map((path) =>
      setting(path, 1, 2, 8),
    ),
    ...['frontend.stages', 'backend.dispatchStages'].map((path) => setting(path, 1, 40)),
    ...['backend.retireStages', 'backend.redirectStages', 'backend.replayLoop'].map((path) => setting(path, 0, 1, 9)),
    ...[
      'frontend.wrongPath',
      'frontend.microFusion',
      'frontend.stackEngine',
      'backend.recoverAtRetirement',
      'backend.units.alu.doublePumped',
      'memory.l1d.writeThrough',
      'memory.stores.loadsPassUnknownStores',
      'memory.stores.earlyLoadsReplay',
    ].map((path) => setting(path, true, false)),
    setting('backend.partialRegisters', 'stall', 'merge', 'whole'),
    setting('backend.units.load.ports', '[2,5]', '[0]'),
    setting('backend.portWindow', 0, fewest, 3),
    setting('frontend.predictor.kind', 'perfect', 'global'),
    setting('memory.dtlb.entries', 1, 6),
    setting('memory.l1d.sizeKiB', 1, 3),
  );

/** Words for `machine`. No queue has fewer than `fewest` entries. */
export function anyMachine(names, fewest) {
  const schedulerSize = fc.option(fc.constantFrom(fewest, 3));
  return fc
    .tuple(fc.constantFrom(...names), fc.array(anySetting(fewest), { maxLength: 6 }), schedulerSize)
    .map(([name, settings, size]) => {
      const schedulers = size ? Object.keys(machine(name).backend.schedulers) : [];
      return [name, ...settings, ...schedulers.map((key) => `backend.schedulers.${key}=${size}`)].join(' ');
    });
}
