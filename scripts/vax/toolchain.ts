// Builds binutils and GCC for the VAX from Debian's source packages, since nobody packages them.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, openSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../src/base/paths.ts';

export const TRIPLE = 'vax-linux-gnu';

export const toolchainFolder = (): string => join(cacheFolder(), TRIPLE);
export const tool = (name: string): string => join(toolchainFolder(), 'bin', `${TRIPLE}-${name}`);

const stamp = (part: string): string => join(toolchainFolder(), `${part}.built`);
export const isBuilt = (): boolean => existsSync(stamp('gcc'));

const disabled = (features: string): string[] =>
  features.split(' ').map((feature) => `--disable-${feature}`);

/** The tools compile only small programs, so optimising them would cost more than it saves. */
const UNOPTIMISED = ['CFLAGS', 'CXXFLAGS', 'CFLAGS_FOR_BUILD', 'CXXFLAGS_FOR_BUILD'].map(
  (variable) => `${variable}=-O0`,
);

/** Most files of GCC open with these, and parsing them is much of the time of a build. */
const COMMON_HEADERS = 'config.h system.h coretypes.h backend.h target.h rtl.h tree.h gimple.h';

/** They stand in for config.h. A file that defines macros before that is compiled without them. */
const PRECOMPILE = `
include Makefile
config.h.gch: config.h $(generated_files)
\tprintf '#include "%s"\\n' ${COMMON_HEADERS} > common-headers.h
\t$(COMPILER) $(ALL_COMPILERFLAGS) $(ALL_CPPFLAGS) -x c++-header common-headers.h -o $@
`;

/** One source package, unpacked and built in a folder of its own. */
class Build {
  private readonly folder: string;
  private readonly objects: string;
  private readonly log: string;

  constructor(
    private readonly part: string,
    private readonly jobs: number,
  ) {
    this.folder = join(toolchainFolder(), `${part}.build`);
    this.objects = join(this.folder, 'objects');
    this.log = join(this.folder, 'log');
    mkdirSync(this.objects, { recursive: true });
    console.error(`Building ${part}; its log is ${this.log}`);
  }

  private run(command: string, args: string[]): void {
    const log = openSync(this.log, 'a');
    const env = { ...process.env, PATH: `${join(toolchainFolder(), 'bin')}:${process.env.PATH}` };
    const { status } = spawnSync(command, args, { cwd: this.objects, env, stdio: [0, log, log] });
    if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed; see ${this.log}`);
  }

  /** Skipped if done before, so that an interrupted build goes on from where it was. */
  configure(packageFolder: string, options: string[]): void {
    if (existsSync(join(this.objects, 'Makefile'))) return;
    const archive = readdirSync(packageFolder).find(
      (name) => name.startsWith(`${this.part}-`) && name.endsWith('.tar.xz'),
    );
    if (!archive) throw new Error(`${packageFolder} has no archive of ${this.part}`);
    const source = join(this.folder, 'source');
    mkdirSync(source, { recursive: true });
    const unused = ['testsuite/*.*/*', 'gcc/ada', 'libgo', 'libphobos'];
    const excluded = unused.map((name) => `--exclude=*/${name}`);
    this.run('tar', ['-xf', join(packageFolder, archive), '-C', source, '--strip=1', ...excluded]);
    const common = [`--target=${TRIPLE}`, `--prefix=${toolchainFolder()}`, '--with-system-zlib'];
    this.run('../source/configure', [...common, ...UNOPTIMISED, 'MAKEINFO=true', ...options]);
  }

  make(...args: string[]): void {
    this.run('make', [`-j${this.jobs}`, 'MAKEINFO=true', ...args]);
  }

  /** A few files cannot take the precompiled headers, and are left for a plain `make`. */
  makeWithPrecompiledHeaders(target: string): void {
    writeFileSync(join(this.objects, 'gcc', 'precompile.mk'), PRECOMPILE);
    this.make('-C', 'gcc', '-f', 'precompile.mk', 'config.h.gch');
    try {
      this.make('--keep-going', target);
    } catch {
      // The plain make meets any true failure again.
    }
    rmSync(join(this.objects, 'gcc', 'config.h.gch'));
  }

  finish(): void {
    writeFileSync(stamp(this.part), '');
    rmSync(this.folder, { recursive: true });
  }
}

function buildBinutils(jobs: number): void {
  const build = new Build('binutils', jobs);
  const options = disabled('nls werror gdb gprof gprofng libctf plugins sim');
  build.configure('/usr/src/binutils', options);
  build.make('all-binutils', 'all-gas', 'all-ld');
  build.make('install-binutils', 'install-gas', 'install-ld');
  build.finish();
}

function buildGcc(jobs: number): void {
  const build = new Build('gcc', jobs);
  build.configure('/usr/src/gcc-12', [
    '--enable-languages=c',
    '--enable-checking=no',
    '--with-newlib',
    ...['headers', 'isl', 'zstd'].map((part) => `--without-${part}`),
    ...disabled('nls shared threads multilib lto plugin analyzer gcov bootstrap'),
    ...disabled('libssp libquadmath libgomp libatomic'),
  ]);
  build.make('configure-gcc', 'all-build-libiberty', 'all-build-libcpp');
  build.makeWithPrecompiledHeaders('all-gcc');
  build.make('all-gcc');
  // A plain install would want the manual, which Debian's archive leaves out.
  build.make('-C', 'gcc', 'install-common', 'install-headers', 'install-driver');
  build.make('all-target-libgcc');
  build.make('-C', `${TRIPLE}/libgcc`, 'install');
  build.finish();
}

/** Builds the parts that the cache lacks. */
export function buildToolchain(jobs: number): void {
  if (!existsSync(stamp('binutils'))) buildBinutils(jobs);
  if (!isBuilt()) buildGcc(jobs);
}
