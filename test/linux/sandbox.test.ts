import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { build, simulate } from './harness.ts';

const folder = fs.realpathSync(scratchFolder());
/** Its own folders: `work` is the working directory, `out` is writable, and `closed` is not granted. */
let root: string;

function put(path, text) {
  fs.mkdirSync(dirname(join(root, path)), { recursive: true });
  fs.writeFileSync(join(root, path), text);
}

function snapshot() {
  return ['work/input', 'closed/secret', 'work', 'closed'].map((path) => {
    const { mode, mtimeMs, nlink, size } = fs.statSync(join(root, path));
    return { path, mode, mtimeMs, nlink, size };
  });
}

/** "@" stands for the root of the test's folders. */
function probe(commands, options = {}) {
  const args = commands.split(/\s+/).map((word) => word.replace('@', root));
  const run = simulate(build(folder, 'probe.c', '-m32 -static -w'), {
    args,
    cwd: join(root, 'work'),
    writable: ['../out'],
    ...options,
  });
  return { lines: run.stdout.trimEnd().split('\n'), hints: run.notes.filter((note) => !note.includes('ENOSYS')) };
}

describeWith(['gcc -m32', 'mkfifo'], 'the sandbox', () => {
  let before: unknown;
  beforeEach(() => {
    root = fs.mkdtempSync(join(folder, 'root'));
    put('work/input', 'input');
    put('closed/secret', 'secret');
    put('out/old', 'old');
    put('work-too/near', 'near');
    for (const place of ['work', 'out']) {
      fs.symlinkSync('../closed', join(root, place, 'relative'));
      fs.symlinkSync(join(root, 'closed/secret'), join(root, place, 'absolute'));
      fs.symlinkSync('../closed/new', join(root, place, 'dangling'));
    }
    fs.symlinkSync('../work/input', join(root, 'out/inward'));
    execFileSync('mkfifo', [join(root, 'work/fifo')]);
    before = snapshot();
  });
  afterEach(() => expect(snapshot()).toEqual(before));

  it('reads the working directory, by any path that stays in view', () => {
    expect(probe('read input read @/work/input read ../work/./input read ../out/inward read absent')).toEqual({
      lines: ['input', 'input', 'input', 'input', 'ENOENT'],
      hints: [],
    });
  });

  function expectDenied(commands) {
    const [linked, ...lines] = probe(`symlink @/closed /tmp/way ${commands.join(' ')}`).lines;
    expect(linked).toBe('ok');
    expect(commands.map((command, at) => [command, lines[at]])).toEqual(commands.map((command) => [command, 'EACCES']));
  }

  it('denies reading anything else', () =>
    expectDenied([
      'read @/closed/secret',
      'read ../closed/secret',
      'read ../closed/absent',
      'read ../closed/../work/input',
      'read ../work-too/near',
      'read relative/secret',
      'read absolute',
      'stat absolute',
      'list ..',
      'list relative',
      'chdir relative',
      'read fifo',
      'read /tmp/way/secret',
    ]));

  it('denies changing anything outside a writable folder', () =>
    expectDenied([
      'write input',
      'write new',
      'empty input',
      'map input',
      'mkdir new',
      'remove input',
      'chmod input',
      'fchmod input',
      'touch input',
      'symlink input new',
      'write ../out/absolute',
      'write ../out/dangling',
      'write ../out/inward',
      'write ../out/relative/new',
      'chmod ../out/absolute',
      'rename input ../out/taken',
      'rename ../out/old input',
      'rename ../out/old ../out/relative/new',
      'link input ../out/alias',
      'link ../closed/secret ../out/alias',
    ]));

  it("checks paths from a folder's descriptor too", () => {
    expect(probe('at . read input read ../closed/secret').lines).toEqual(['ok', 'input', 'EACCES']);
  });

  it('gives one hint for a denial, whose flag works', () => {
    const { hints } = probe('read absolute read absolute write new');
    expect(hints).toEqual([
      `The sandbox denied reading ${root}/closed/secret; to allow it, add --readable ${root}/closed`,
      `The sandbox denied writing ${root}/work/new; to allow it, add --writable ${root}/work`,
    ]);
    expect(probe('read absolute write absolute', { readable: [`${root}/closed`] }).lines).toEqual(['secret', 'EACCES']);
  });

  it("keeps a guest's control characters out of hints", () => {
    expect(probe('write \x1b[2J').hints[0]).toContain('/work/\\x1b[2J');
  });

  it('writes in a writable folder, but never a set-user bit', () => {
    const { lines } = probe(
      'chdir ../out mkdir d write d/a rename d/a d/b link d/b c symlink d/b s read s chmod c remove old',
    );
    expect(lines).toEqual(['ok', 'ok', 'ok', 'ok', 'ok', 'ok', 'written', 'ok', 'ok']);
    expect(fs.readFileSync(join(root, 'out/s'), 'utf8')).toBe('written');
    expect(fs.statSync(join(root, 'out/c')).mode & 0o7777).toBe(0o755);
    expect(fs.existsSync(join(root, 'out/old'))).toBe(false);
  });

  it('leaves no link on the host that leads out', () => {
    const { lines } = probe(
      'chdir ../out symlink @/closed a symlink ../closed b link absolute c symlink @/closed /tmp/d rename /tmp/d d',
    );
    expect(lines).toEqual(['ok', 'EPERM', 'EPERM', 'EPERM', 'ok', 'EXDEV']);
  });

  it('is not fooled by a link that takes the place of an open folder', () => {
    const { lines } = probe('chdir ../out mkdir d at d remove d rename relative d read secret');
    expect(lines).toEqual(['ok', 'ok', 'ok', 'ok', 'ok', 'EACCES']);
  });

  it('fixes the way to every grant', () => {
    put('out/inner/sysroot/file', '');
    const { lines } = probe('chdir ../out rename inner moved rename inner/sysroot moved remove @/out', {
      sysroot: '../out/inner/sysroot',
    });
    expect(lines).toEqual(['ok', 'EBUSY', 'EBUSY', 'EBUSY']);
  });

  it("keeps a sysroot's links and '..' inside it", () => {
    put('sysroot/etc/real', 'rooted');
    fs.symlinkSync('/etc/real', join(root, 'sysroot/etc/link'));
    fs.symlinkSync('../../closed/secret', join(root, 'sysroot/etc/up'));
    const { lines } = probe('read /etc/link read /../../etc/real read /etc/up write /etc/real', {
      sysroot: '../sysroot',
    });
    expect(lines).toEqual(['rooted', 'rooted', 'EACCES', 'EACCES']);
  });

  it('has a private /tmp of limited size', () => {
    const name = `/tmp/${root.split('/').pop()}`;
    const { lines, hints } = probe(`write ${name} read ${name} grow ${name}`);
    expect(lines).toEqual(['ok', 'written', 'ENOSPC']);
    expect(hints.join()).toContain('256 MiB');
    expect(fs.existsSync(name)).toBe(false);
    expect(probe(`read ${name}`).lines).toEqual(['ENOENT']);
  });

  it('has its own /dev and /proc', () => {
    expect(
      probe('list /dev list /proc readlink /proc/self/exe write /proc/self/maps read /dev/stdin', { stdin: 'typed' })
        .lines,
    ).toEqual([
      'fd full null random stderr stdin stdout urandom zero',
      '1000 cpuinfo self',
      build(folder, 'probe.c', '-m32 -static -w'),
      'EACCES',
      'typed',
    ]);
  });

  it('has no network and no other processes', () => {
    const { lines, hints } = probe('socket fork exec');
    expect(lines).toEqual(['EACCES', 'EPERM', 'EPERM']);
    expect(hints).toEqual([expect.stringContaining('no network'), expect.stringContaining('another process')]);
  });

  it('refuses a grant that does not exist', () => {
    expect(() => probe('read input', { readable: ['absent'] })).toThrow('--readable absent does not exist');
    expect(() => probe('read input', { sysroot: 'input' })).toThrow('--sysroot input is not a folder');
  });
});
