// What /proc says of a process on this machine (proc(5)).

import { readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { sameBytes } from '../../base/bytes.ts';
import { ifReadable, statFields } from '../../base/proc.ts';
import type { Identity } from '../../wire/wire.ts';

export interface Mapping {
  start: bigint;
  end: bigint;
  /** The file's device, as `Stats.dev` has it, and its inode; 0 for anonymous memory. */
  device: number;
  inode: number;
  path: string;
}

export const statusOf = (path: string): Stats | undefined => ifReadable(() => statSync(path));

/** An inode's number can be too large to be held exactly, and then proves nothing. */
export const isSameFile = (a: Stats | undefined, b: Stats | undefined): boolean =>
  !!a && !!b && a.dev === b.dev && a.ino === b.ino && Number.isSafeInteger(a.ino);

/** The kernel marks the path of a file that has since been removed or replaced. */
export const undeleted = (path: string): string => path.replace(/ \(deleted\)$/, '');

const deviceNumber = (major: number, minor: number): number =>
  (minor & 0xff) + (major << 8) + (minor >> 8) * 2 ** 20;

function parseMapping(line: string): Mapping[] {
  const [, start, end, major = '', minor = '', inode, path = ''] =
    /^(\w+)-(\w+) \S+ \w+ (\w+):(\w+) (\d+) *(.*)/.exec(line) ?? [];
  if (!start) return [];
  const device = deviceNumber(Number.parseInt(major, 16), Number.parseInt(minor, 16));
  const range = { start: BigInt(`0x${start}`), end: BigInt(`0x${end}`) };
  return [{ ...range, device, inode: Number(inode), path }];
}

export class LocalProcess {
  constructor(readonly pid: number) {}

  /** The process that a wire describes, if it is on this machine. Its id proves nothing, since
   * it may be remote, emulated or in another pid namespace. So the auxiliary vector, which holds
   * the addresses of its program and stack, must be the same too. */
  static describedBy({ pid, auxiliaryVector }: Identity): LocalProcess | undefined {
    const local = new LocalProcess(pid);
    const own = ifReadable(() => readFileSync(`${local.folder}/auxv`));
    return own?.length && sameBytes(own, auxiliaryVector) ? local : undefined;
  }

  /** Once the main thread has ended, only the others' folders have the program, root and memory. */
  get liveThread(): number | undefined {
    const isLive = (id: number): boolean => !/^[ZX]/.test(statFields(id)?.[0] ?? 'X');
    if (isLive(this.pid)) return this.pid;
    return this.threads().find(isLive);
  }

  private threads(): number[] {
    return ifReadable(() => readdirSync(`/proc/${this.pid}/task`))?.map(Number) ?? [];
  }

  /** Whether a thread is asleep in a read of a terminal. One that polls is not noticed. */
  isReadingTerminal(): boolean {
    return this.threads().some((id) =>
      ifReadable(() => {
        if (!/^(wait_woken|n_tty_read)/.test(readFileSync(`/proc/${id}/wchan`, 'latin1')))
          return false;
        const [, descriptor] = readFileSync(`/proc/${id}/syscall`, 'latin1').split(' ');
        return /^\/dev\/(pts|tty)/.test(readlinkSync(`/proc/${id}/fd/${Number(descriptor)}`));
      }),
    );
  }

  get folder(): string {
    return `/proc/${this.liveThread ?? this.pid}`;
  }

  /** The folder that is its `/`, if it does not see the files that ldb sees. */
  get root(): string | undefined {
    const { folder } = this;
    const isShared = (name: string): boolean =>
      isSameFile(statusOf(`${folder}/${name}`), statusOf(`/proc/self/${name}`));
    return isShared('root') && isShared('ns/mnt') ? undefined : `${folder}/root`;
  }

  /** The path by which the process knows a file that /proc names from outside its chroot. */
  ownPath(named: string): string {
    const jail = ifReadable(() => readlinkSync(`${this.folder}/root`)) ?? '/';
    return undeleted(named.startsWith(`${jail}/`) ? named.slice(jail.length) : named);
  }

  /** Throws the system's error if the process is gone, is the kernel's, or is another user's. */
  programName(): string {
    return readlinkSync(`${this.folder}/exe`);
  }

  /** Where to open the program: at `path` if that is still the running file, or else by /proc. */
  programFile(path: string): { path: string; readFrom: string } {
    const link = `${this.folder}/exe`;
    return { path, readFrom: isSameFile(statusOf(path), statusOf(link)) ? path : link };
  }

  mappings(): Mapping[] {
    const maps = ifReadable(() => readFileSync(`${this.folder}/maps`, 'utf8')) ?? '';
    return maps.split('\n').flatMap(parseMapping);
  }
}
