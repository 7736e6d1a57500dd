/** Making, changing and removing names and attributes in the file system. */
import { Errno, fail } from '../errno.ts';
import { USER_ID } from '../facts.ts';
import type { Place } from '../files/sandbox.ts';
import { FileKind } from '../host.ts';
import { utf8 } from '../user-memory.ts';
import { action, type Caller, call, constant, named, readSpan, type SystemCalls, timed } from './call.ts';
import { AtFlag, existing, folderAt, HERE, lookUp, lookUpExisting } from './lookup.ts';

const NO_REPLACE = 1;
const TIME_NOW = 2 ** 30 - 1;
const TIME_OMITTED = 2 ** 30 - 2;

/** The name itself, whether or not it is a link. */
function nameAt(caller: Caller, folder: number, path: string): Place {
  return lookUp(caller, folder, path.replace(/(?<=[^/])\/+$/, ''), { follow: false, toWrite: true });
}

function newName(caller: Caller, folder: number, path: string): Place {
  const place = nameAt(caller, folder, path);
  if (place.status) fail(Errno.EEXIST);
  caller.sandbox.checkNameWritable(place);
  return place;
}

function makeFolder(caller: Caller, folder: number, path: string, mode: number): void {
  const { files, location } = newName(caller, folder, path);
  files.makeFolder(location, mode & 0o777 & ~caller.sandbox.creationMask);
}

function remove(caller: Caller, folder: number, path: string, flags: number): void {
  const place = existing(nameAt(caller, folder, path));
  const isFolder = place.status.kind === FileKind.Folder;
  if (isFolder !== ((flags & AtFlag.RemoveFolder) !== 0)) fail(isFolder ? Errno.EISDIR : Errno.ENOTDIR);
  if (/(^|\/)\.\.?\/*$/.test(path)) fail(Errno.EINVAL);
  caller.sandbox.checkNameWritable(place);
  place.files.remove(place.location);
}

function rename(
  caller: Caller,
  fromFolder: number,
  fromPath: string,
  toFolder: number,
  toPath: string,
  flags = 0,
): void {
  if (flags & ~NO_REPLACE) fail(Errno.EINVAL);
  const [from, to] = [existing(nameAt(caller, fromFolder, fromPath)), nameAt(caller, toFolder, toPath)];
  if (flags & NO_REPLACE && to.status) fail(Errno.EEXIST);
  caller.sandbox.checkNameWritable(from);
  caller.sandbox.checkNameWritable(to);
  if (from.files !== to.files) fail(Errno.EXDEV);
  from.files.rename(from.location, to.location);
}

/** The file must be writable already, or its new name would make it so. */
function link(caller: Caller, fromFolder: number, fromPath: string, toFolder: number, toPath: string, flags = 0): void {
  const from = lookUpExisting(caller, fromFolder, fromPath, flags & AtFlag.Follow ? 0 : AtFlag.NoFollow, true);
  const to = newName(caller, toFolder, toPath);
  if (from.files !== to.files) fail(Errno.EXDEV);
  caller.sandbox.checkWritable(from);
  // Some hosts follow a symbolic link here.
  if (from.status.kind !== FileKind.Regular) fail(Errno.EPERM);
  from.files.link(from.location, to.location);
}

function makeSymbolicLink(caller: Caller, target: string, folder: number, path: string): void {
  if (target === '') fail(Errno.ENOENT);
  const place = newName(caller, folder, path);
  caller.sandbox.checkLinkTarget(place, target);
  place.files.makeSymbolicLink(target, place.location);
}

function readLink(caller: Caller, folder: number, path: string, buffer: number, size: number): number {
  const { files, location, status } = lookUpExisting(caller, folder, path, AtFlag.NoFollow);
  if (status.kind !== FileKind.Link || size <= 0) fail(Errno.EINVAL);
  const bytes = utf8(files.readLink(location)).subarray(0, size);
  caller.user.write(buffer, bytes);
  return bytes.length;
}

function changeable(caller: Caller, folder: number, path: string, flags: number): Place {
  const place = lookUpExisting(caller, folder, path, flags, true);
  caller.sandbox.checkWritable(place);
  return place;
}

/** Never the set-user and set-group bits. */
function setPermissions(caller: Caller, folder: number, path: string, mode: number, flags = 0): void {
  const { files, location, status } = changeable(caller, folder, path, flags);
  if (status?.kind === FileKind.Link) fail(Errno.EOPNOTSUPP);
  files.setPermissions(location, mode & 0o777);
}

/** Every file is the guest's already, and it may not give one away. */
function checkOwner(user: number, group: number): void {
  if (![user, group].every((id) => [USER_ID, -1, 0xffff].includes(id))) fail(Errno.EPERM);
}

function setOwner(caller: Caller, folder: number, path: string, user: number, group: number, flags = 0): void {
  lookUpExisting(caller, folder, path, flags);
  checkOwner(user, group);
}

function enter({ sandbox }: Caller, place: Place | undefined): void {
  sandbox.workingDirectory = folderAt(place).path;
}

export const nameCalls: SystemCalls = {
  mkdir: action(['path', 'flags'], (caller, path, mode) => makeFolder(caller, HERE, path, mode)),
  mkdirat: action(['int', 'path', 'flags'], makeFolder),
  rmdir: action(['path'], (caller, path) => remove(caller, HERE, path, AtFlag.RemoveFolder)),
  unlink: action(['path'], (caller, path) => remove(caller, HERE, path, 0)),
  unlinkat: action(['int', 'path', 'flags'], remove),
  rename: action(['path', 'path'], (caller, from, to) => rename(caller, HERE, from, HERE, to)),
  renameat: action(['int', 'path', 'int', 'path'], rename),
  renameat2: action(['int', 'path', 'int', 'path', 'flags'], rename),
  link: action(['path', 'path'], (caller, from, to) => link(caller, HERE, from, HERE, to)),
  linkat: action(['int', 'path', 'int', 'path', 'flags'], link),
  symlink: action(['path', 'path'], (caller, target, path) => makeSymbolicLink(caller, target, HERE, path)),
  symlinkat: action(['path', 'int', 'path'], makeSymbolicLink),
  readlink: call(['path', 'pointer', 'int'], (caller, path, buffer, size) =>
    readLink(caller, HERE, path, buffer, size),
  ),
  readlinkat: call(['int', 'path', 'pointer', 'int'], readLink),
  chmod: action(['path', 'flags'], (caller, path, mode) => setPermissions(caller, HERE, path, mode)),
  fchmod: action(['int', 'flags'], (caller, descriptor, mode) =>
    setPermissions(caller, descriptor, '', mode, AtFlag.EmptyPath),
  ),
  fchmodat: action(['int', 'path', 'flags'], setPermissions),
  ...named(
    'chown chown32',
    action(['path', 'int', 'int'], (caller, path, user, group) => setOwner(caller, HERE, path, user, group)),
  ),
  ...named(
    'lchown lchown32',
    action(['path', 'int', 'int'], (caller, path, user, group) =>
      setOwner(caller, HERE, path, user, group, AtFlag.NoFollow),
    ),
  ),
  ...named(
    'fchown fchown32',
    action(['int', 'int', 'int'], (_caller, _descriptor, user, group) => checkOwner(user, group)),
  ),
  fchownat: action(['int', 'path', 'int', 'int', 'flags'], setOwner),
  ...timed('utimensat', 'utimensat_time64', (timeSize) =>
    action(['int', 'pointer', 'pointer', 'flags'], (caller, folder, path, times, flags) => {
      const { user, time } = caller;
      const place = changeable(caller, folder, path ? user.readPath(path) : '', path ? flags : AtFlag.EmptyPath);
      const [seconds, fraction] = times ? readSpan(user, times + 2 * timeSize(user), timeSize(user)) : [0, TIME_NOW];
      if (fraction !== TIME_OMITTED)
        place.files.setModified(place.location, fraction === TIME_NOW ? time.roughSeconds : seconds);
    }),
  ),
  chdir: action(['path'], (caller, path) => enter(caller, lookUp(caller, HERE, path))),
  fchdir: action(['int'], (caller, descriptor) => enter(caller, caller.descriptors.get(descriptor).place)),
  getcwd: call(['pointer', 'size'], ({ sandbox, user }, buffer, size) => {
    const bytes = utf8(`${sandbox.workingDirectory}\0`);
    if (bytes.length > size) fail(Errno.ERANGE);
    user.write(buffer, bytes);
    return bytes.length;
  }),
  umask: call(['flags'], ({ sandbox }, mask) => {
    const old = sandbox.creationMask;
    sandbox.creationMask = mask & 0o777;
    return old;
  }),
  sync: constant(0),
  // As on a file system that has no devices, named pipes or extended attributes.
  ...named('mknod mknodat', constant(-Errno.EPERM)),
  ...named(
    `getxattr lgetxattr fgetxattr setxattr lsetxattr fsetxattr listxattr llistxattr flistxattr removexattr lremovexattr
     fremovexattr`,
    constant(-Errno.EOPNOTSUPP),
  ),
};
