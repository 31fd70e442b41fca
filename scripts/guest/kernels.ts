// Debian's kernels, fetched once and kept, and how QEMU boots each.

import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';

export interface Kernel {
  /** Of the compiler for its programs. */
  triple: string;
  dynamicLinker: string;
  /** The commands that can watch memory there. */
  watchKinds: string[];
  /** The soak's activities that the tracer is known to disturb there now and then. */
  disturbed: string[];
  /** The Debian package of the emulator, and its command with the options that choose a board. */
  emulatorPackage: string;
  emulator: string;
  /** The package that has it, and the patterns of its image's and its modules' paths there. */
  source(): string;
  members: string[];
}

/** Not under XDG_CACHE_HOME, which the tests empty for each run. */
const FOLDER = join(homedir(), '.cache', 'ldb-kernels');

/** What the port to the host needs. A kernel has some of them built in. */
const MODULES =
  'virtio virtio_ring virtio_mmio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci virtio_console';

/** Unpacks the members of a package, and the modules in any installer's archive among them. */
const UNPACK = `
  package=$1; shift
  dpkg-deb --fsys-tarfile "$package" | tar -x --wildcards "$@" &&
  for archive in $(find . -name initrd.gz); do zcat "$archive" | cpio -id '*/virtio*.ko'; done`;

/** See "Where the promise falls short" in docs/tracer.md. */
const BLOCKING_SIGTRAP = ['timer', 'blocked', 'faults'];

const tool = (command: string, args: string[], cwd?: string): string =>
  execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', cwd });

/** The package of the kernel that a metapackage stands for. */
const newestOf = (name: string): string =>
  /Depends: (\S+)/.exec(tool('apt-cache', ['depends', name]))?.[1] ?? '';

export const KERNELS: Record<string, Kernel> = {
  'x86-64': {
    triple: 'x86_64-linux-gnu',
    dynamicLinker: '/lib64/ld-linux-x86-64.so.2',
    watchKinds: ['watch', 'watch', 'awatch'],
    disturbed: [],
    emulatorPackage: 'qemu-system-x86',
    emulator: 'qemu-system-x86_64 -cpu Nehalem -device virtio-serial-pci',
    source: () => newestOf('linux-image-cloud-amd64'),
    members: ['./boot/vmlinuz-*', '*/virtio*.ko'],
  },
  arm64: {
    triple: 'aarch64-linux-gnu',
    dynamicLinker: '/lib/ld-linux-aarch64.so.1',
    watchKinds: ['watch'],
    disturbed: BLOCKING_SIGTRAP,
    emulatorPackage: 'qemu-system-arm',
    emulator: 'qemu-system-aarch64 -M virt -cpu cortex-a53 -device virtio-serial-device',
    source: () => 'debian-installer-12-netboot-arm64',
    members: ['*/text/*/linux', '*/text/*/initrd.gz'],
  },
  armhf: {
    triple: 'arm-linux-gnueabihf',
    dynamicLinker: '/lib/ld-linux-armhf.so.3',
    watchKinds: [],
    disturbed: BLOCKING_SIGTRAP,
    emulatorPackage: 'qemu-system-arm',
    emulator: 'qemu-system-arm -M virt -cpu cortex-a15 -device virtio-serial-device',
    source: () => 'debian-installer-12-netboot-armhf',
    members: ['*/text/*/vmlinuz', '*/text/*/initrd.gz'],
  },
};

type Source = Pick<Kernel, 'source' | 'members'>;

function download({ source }: Source, folder: string): string {
  try {
    tool('apt-get', ['download', source()], folder);
  } catch {
    // The lists of packages are missing, or name a version that has since been replaced.
    tool('apt-get', ['update']);
    tool('apt-get', ['download', source()], folder);
  }
  return readdirSync(folder)[0] ?? '';
}

function fetchInto(kept: string, kernel: Source): void {
  mkdirSync(FOLDER, { recursive: true });
  const folder = mkdtempSync(join(FOLDER, 'download-'));
  try {
    tool('sh', ['-c', UNPACK, 'sh', download(kernel, folder), ...kernel.members], folder);
    const unpacked = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    const wanted = join(folder, 'wanted');
    mkdirSync(wanted);
    for (const path of unpacked) {
      const isImage = /\/(linux|vmlinu[xz][^/]*)$/.test(path);
      if (isImage || path.endsWith('.ko'))
        renameSync(join(folder, path), join(wanted, isImage ? 'image' : basename(path)));
    }
    renameSync(wanted, kept);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A vmlinux with its debug information. The download is about 300 MB. */
export function debugKernel(): string {
  const kept = join(FOLDER, 'debug');
  const source = () => newestOf('linux-image-cloud-amd64-dbg');
  if (!existsSync(kept)) fetchInto(kept, { source, members: ['./usr/lib/debug/boot/vmlinux-*'] });
  return join(kept, 'image');
}

export function filesOf(kernel: Kernel): { image: string; modules: string[] } {
  const kept = join(FOLDER, kernel.triple);
  if (!existsSync(kept)) fetchInto(kept, kernel);
  const modules = MODULES.split(' ').map((name) => join(kept, `${name}.ko`));
  return { image: join(kept, 'image'), modules: modules.filter(existsSync) };
}
