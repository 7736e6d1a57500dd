/** The guest's own /dev, /proc and /sys: the few entries that C libraries and ordinary programs use. */
import { Permission } from '../../core/memory.ts';
import type { AddressSpace } from '../address-space.ts';
import { PROCESS_ID } from '../facts.ts';
import type { Invocation } from '../loader.ts';
import type { Random } from '../random.ts';
import { utf8 } from '../user-memory.ts';
import type { Descriptors } from './descriptors.ts';
import { GeneratedFile, type OpenFile } from './open-file.ts';
import type { Place, Sandbox } from './sandbox.ts';

interface Sources {
  readonly sandbox: Sandbox;
  readonly descriptors: Descriptors;
  readonly space: AddressSpace;
  readonly random: Random;
  readonly invocation: Invocation;
  readonly processorFiles: ReadonlyMap<string, () => string>;
}

const SELF = `/proc/${PROCESS_ID}`;
const STANDARD_STREAMS = ['stdin', 'stdout', 'stderr'];

/** In the format of /proc/self/maps, from which glibc learns where the main thread's stack is. */
function describeMappings(space: AddressSpace): string {
  const { memory, stack, heap } = space;
  const hex = (value: number): string => value.toString(16).padStart(8, '0');
  const lines = memory.regions.map(({ start, end, permissions }) => {
    const letters = [Permission.Read, Permission.Write, Permission.Execute].map((bit, at) =>
      permissions & bit ? 'rwx'[at] : '-',
    );
    const [file] = space.filesWithin(start, 1);
    const area = end === stack.end ? '[stack]' : start <= heap.start && heap.start < end ? '[heap]' : '';
    return `${hex(start)}-${hex(end)} ${letters.join('')}p ${hex(file?.offset ?? 0)} 00:00 0 ${file?.path ?? area}\n`;
  });
  return lines.join('');
}

export class SpecialFiles {
  private readonly openers = new Map<string, (place: Place, flags: number) => OpenFile>();

  constructor(private readonly sources: Sources) {
    const { sandbox, descriptors, space, random, invocation, processorFiles } = sources;
    const { own, programPath } = sandbox;
    this.addDevice('null', () => new Uint8Array());
    for (const name of ['zero', 'full']) this.addDevice(name, (count) => new Uint8Array(count));
    for (const name of ['random', 'urandom']) this.addDevice(name, (count) => random.bytes(count));

    own.makeFolders(`${SELF}/fd`);
    own.makeSymbolicLink(String(PROCESS_ID), '/proc/self');
    own.makeSymbolicLink('/proc/self/fd', '/dev/fd');
    if (programPath !== undefined) own.makeSymbolicLink(programPath, `${SELF}/exe`);
    for (const [descriptor, name] of STANDARD_STREAMS.entries()) {
      own.makeDevice(`${SELF}/fd/${descriptor}`);
      own.makeSymbolicLink(`fd/${descriptor}`, `/dev/${name}`);
      this.openers.set(`${SELF}/fd/${descriptor}`, () => descriptors.get(descriptor));
    }
    this.addText(`${SELF}/cmdline`, () => `${invocation.args.join('\0')}\0`);
    this.addText(`${SELF}/environ`, () => `${invocation.environment.join('\0')}\0`);
    this.addText(`${SELF}/maps`, () => describeMappings(space));
    for (const [path, text] of processorFiles) this.addText(path, text);
  }

  /** Undefined for an ordinary file. */
  open(place: Place, flags: number): OpenFile | undefined {
    return place.files === this.sources.sandbox.own ? this.openers.get(place.path)?.(place, flags) : undefined;
  }

  private addDevice(name: string, generate: (count: number) => Uint8Array): void {
    this.sources.sandbox.own.makeDevice(`/dev/${name}`);
    this.openers.set(`/dev/${name}`, (place, flags) => new GeneratedFile(flags, place, generate));
  }

  private addText(path: string, text: () => string): void {
    this.sources.sandbox.own.writeFile(path, new Uint8Array(), 0o444);
    this.openers.set(path, (place, flags) => {
      const bytes = utf8(text());
      return new GeneratedFile(flags, place, (count, position) => bytes.subarray(position, position + count));
    });
  }
}
