// The Debian packages that development needs, how to tell that each is there, and installing them.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findOnPath } from '../src/base/paths.ts';

/** Debian's name for the machine of each cross compiler. */
const CROSS: Record<string, string> = {
  'i686-linux-gnu': 'i386',
  'aarch64-linux-gnu': 'arm64',
  'arm-linux-gnueabihf': 'armhf',
  'riscv64-linux-gnu': 'riscv64',
  'mips-linux-gnu': 'mips',
  'mipsel-linux-gnu': 'mipsel',
  'm68k-linux-gnu': 'm68k',
  'sparc64-linux-gnu': 'sparc64',
};

/** What it takes to build and run a program for a machine. */
export const packagesFor = (triple: string): string[] => [
  'qemu-user',
  ...(CROSS[triple] ? [`gcc-${triple}`, `libc6-dev-${CROSS[triple]}-cross`] : []),
];

/** Each package, with a command or a file that it provides. */
export const PACKAGES: Record<string, string> = {
  gcc: 'gcc',
  'libc6-dev': '/usr/include/stdio.h',
  'g++': 'g++',
  clang: 'clang',
  gdb: 'gdb',
  git: 'git',
  make: 'make',
  ghostscript: 'gs',
  dwz: 'dwz',
  lld: 'ld.lld',
  mold: 'mold',
  llvm: 'llvm-dwp',
  tcc: 'tcc',
  'xz-utils': 'xz',
  csmith: 'csmith',
  'libcsmith-dev': '/usr/include/csmith/csmith.h',
  'musl-tools': 'musl-gcc',
  'libc6-dbg': '/usr/share/doc/libc6-dbg',
  'python3.11-dbg': 'python3.11d',
  gdbserver: 'gdbserver',
  valgrind: 'vgdb',
  'qemu-user': 'qemu-mips',
  'qemu-system-misc': 'qemu-system-riscv64',
  simh: 'vax780',
  spin: 'spin',
  openssl: 'openssl',
  'openssh-server': '/usr/sbin/sshd',
  'openssh-client': 'ssh',
  'zlib1g-dev': '/usr/include/zlib.h',
  ...Object.fromEntries(
    Object.entries(CROSS).flatMap(([triple, debian]) => [
      [`gcc-${triple}`, `${triple}-gcc`],
      [`libc6-dev-${debian}-cross`, `/usr/${triple}/include/stdio.h`],
    ]),
  ),
};

/** Those that only `npm run test:full` and the long checkers need. */
export const FULL_PACKAGES: Record<string, string> = {
  'clang-22': 'clang-22',
  'lld-22': 'ld.lld-22',
  'gcc-arm-none-eabi': 'arm-none-eabi-gcc',
  'qemu-system-arm': 'qemu-system-arm',
  'qemu-system-x86': 'qemu-system-x86_64',
  cpio: 'cpio',
  'openmpi-bin': 'mpirun.openmpi',
  'libopenmpi-dev': '/usr/share/doc/libopenmpi-dev',
  mpich: 'mpirun.mpich',
  'libmpich-dev': '/usr/share/doc/libmpich-dev',
  iproute2: '/sbin/ip',
  slurmctld: '/usr/sbin/slurmctld',
  slurmd: '/usr/sbin/slurmd',
  'slurm-client': 'srun',
  rustc: '/usr/bin/rustc',
  'libc++-dev': '/usr/share/doc/libc++-dev',
  'libc++abi-dev': '/usr/share/doc/libc++abi-dev',
  // Little-endian MIPS passes values as the other does, so it needs no C++ compiler of its own.
  ...Object.fromEntries(
    Object.keys(CROSS)
      .filter((triple) => !triple.startsWith('mipsel'))
      .map((triple) => [`g++-${triple}`, `${triple}-g++`]),
  ),
  'binutils-x86-64-linux-gnu-dbg': '/usr/share/doc/binutils-x86-64-linux-gnu-dbg',
  'emacs-nox': 'emacs',
  'elpa-dap-mode': '/usr/share/doc/elpa-dap-mode',
};

/** Those that only the benchmark needs. */
export const BENCH_PACKAGES: Record<string, string> = {
  lldb: 'lldb',
  time: '/usr/bin/time',
  'libstdc++6-12-dbg': '/usr/share/doc/libstdc++6-12-dbg',
};

/** Those that only the building of the VAX's compiler needs. */
export const VAX_PACKAGES: Record<string, string> = {
  'binutils-source': '/usr/src/binutils',
  'gcc-12-source': '/usr/src/gcc-12',
  'libmpc-dev': '/usr/include/mpc.h',
  flex: 'flex',
  bison: 'bison',
  m4: 'm4',
};

export function isInstalled(name: string): boolean {
  const sign = { ...PACKAGES, ...FULL_PACKAGES, ...BENCH_PACKAGES, ...VAX_PACKAGES }[name];
  if (!sign) throw new Error(`scripts/packages.ts does not list ${name}`);
  return sign.startsWith('/') ? existsSync(sign) : findOnPath(sign) !== undefined;
}

function aptGet(...args: string[]): void {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  spawnSync('apt-get', ['-qq', ...args], { stdio: ['ignore', 'ignore', 'inherit'], env });
}

/** Installs what is missing if run as root, or else says how. Gives what is still missing. */
export function install(names: string[]): string[] {
  const missing = (): string[] => names.filter((name) => !isInstalled(name));
  if (missing().length > 0 && process.getuid?.() === 0 && findOnPath('apt-get')) {
    console.error(`Installing ${missing().join(' ')}`);
    aptGet('update');
    aptGet('install', '--yes', '--no-install-recommends', ...missing());
  }
  if (missing().length > 0) {
    console.error(
      `Packages are missing. To install them:\n  sudo apt-get install ${missing().join(' ')}`,
    );
  }
  return missing();
}
