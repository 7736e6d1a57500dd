/** Hosts for running a program more than once on the same input, or beside another. */
import { Errno, fail } from './errno.ts';
import type { FileSystem, Host, InputStream, OutputStream } from './host.ts';
import { inputFrom } from './memory-host.ts';

/** Reads what earlier runs read, in the same pieces, and then goes on with the source. */
function replaying(source: InputStream, pieces: Uint8Array[]): InputStream {
  let [index, offset] = [0, 0];
  return {
    isTerminal: source.isTerminal,
    read(buffer: Uint8Array): number | undefined {
      if (index === pieces.length) {
        const count = source.read(buffer);
        if (count === undefined) return undefined;
        pieces.push(buffer.slice(0, count));
      }
      const bytes = pieces[index].subarray(offset, offset + buffer.length);
      buffer.set(bytes);
      offset += bytes.length;
      if (offset === pieces[index].length) [index, offset] = [index + 1, 0];
      return bytes.length;
    },
  };
}

/** Still looks like a terminal if the real stream is one, since the C library buffers by that. */
function silenced({ isTerminal }: OutputStream): OutputStream {
  return { isTerminal, write: () => {} };
}

/** Calls `beforeChange` before anything that could change a file. */
function guarded(files: FileSystem, beforeChange: () => void): FileSystem {
  const changing = (): FileSystem => {
    beforeChange();
    return files;
  };
  return {
    status: (path) => files.status(path),
    list: (path) => files.list(path),
    readLink: (path) => files.readLink(path),
    open: (path, access) => (access === 'read' ? files : changing()).open(path, access),
    create: (path, permissions) => changing().create(path, permissions),
    makeFolder: (path, permissions) => changing().makeFolder(path, permissions),
    makeSymbolicLink: (target, path) => changing().makeSymbolicLink(target, path),
    link: (from, to) => changing().link(from, to),
    rename: (from, to) => changing().rename(from, to),
    remove: (path) => changing().remove(path),
    setPermissions: (path, permissions) => changing().setPermissions(path, permissions),
    setModified: (path, seconds) => changing().setModified(path, seconds),
  };
}

/** A host may be a class, so it cannot just be spread. */
function withParts(host: Host, parts: Partial<Host>): Host {
  const { stdin, stdout, stderr, files } = host;
  return { stdin, stdout, stderr, files, absolute: (path) => host.absolute(path), ...parts };
}

function silencedHost(host: Host, stdin: InputStream): Host {
  return withParts(host, { stdin, stdout: silenced(host.stdout), stderr: silenced(host.stderr) });
}

/** The same files, with no input and no output. */
export function detachedHost(host: Host): Host {
  return silencedHost(host, inputFrom(''));
}

/** Each call of the result gives the host for one more run. All see the same input; only the first one's output shows. */
export function repeatableHost(host: Host): () => Host {
  const pieces: Uint8Array[] = [];
  let runs = 0;
  return () => {
    const stdin = replaying(host.stdin, pieces);
    return runs++ === 0 ? withParts(host, { stdin }) : silencedHost(host, stdin);
  };
}

/** Watches one run, so that another can repeat it and leave no mark. */
export class RememberedHost {
  /** For the first run. */
  readonly host: Host;
  hasChangedFiles = false;
  private readonly pieces: Uint8Array[] = [];

  constructor(private readonly real: Host) {
    const files = guarded(real.files, () => {
      this.hasChangedFiles = true;
    });
    this.host = withParts(real, { stdin: replaying(real.stdin, this.pieces), files });
  }

  /** Its input ends where the first run stopped reading, and its files are read-only. */
  again(): Host {
    const { real } = this;
    const stdin = replaying({ ...inputFrom(''), isTerminal: real.stdin.isTerminal }, [...this.pieces]);
    return { ...silencedHost(real, stdin), files: guarded(real.files, () => fail(Errno.EROFS)) };
  }
}
