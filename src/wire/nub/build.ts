// Getting a nub to run: the tracer that the package carries, or else one made by the user's C
// compiler, once for each version of its source.

import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { checksum } from '../../base/bytes.ts';
import { LdbError, systemCause } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { cacheFolder, findOnPath, packageFile } from '../../base/paths.ts';

export type Host = 'tracer' | 'linked';

export const FLAGS = ['-O2', '-std=gnu11', '-D_GNU_SOURCE'];

/** The linked host must not call the C library, even in code that the compiler adds. */
export const LINKED_FLAGS = [
  '-fPIC',
  '-ffreestanding',
  '-fno-stack-protector',
  '-fvisibility=hidden',
  '-fasynchronous-unwind-tables',
  '-U_FORTIFY_SOURCE',
];

const filesOf = (host: Host): string[] =>
  ['core', 'machine', host].flatMap((folder) =>
    readdirSync(packageFile('nub', folder))
      .sort()
      .map((name) => packageFile('nub', folder, name)),
  );

export const sourcesOf = (host: Host): string[] =>
  filesOf(host).filter((file) => file.endsWith('.c'));

/** The C library's functions that the linked nub stands in for. */
const interposed = (): string[] =>
  sourcesOf('linked').flatMap((source) =>
    [...readFileSync(source, 'utf8').matchAll(/^STAND_IN\([^,]+, (\w+),/gm)].map(
      ([, name = '']) => name,
    ),
  );

export function nubDigest(): string {
  const hash = createHash('sha256');
  for (const file of new Set([...filesOf('tracer'), ...filesOf('linked')]))
    hash.update(readFileSync(file));
  return hash.digest('hex').slice(0, 16);
}

/** What `nubDigest` gave when the bundle was built; undefined when ldb runs from source. */
declare const NUB_DIGEST: string | undefined;

const sourceDigest = (): string => (typeof NUB_DIGEST === 'string' ? NUB_DIGEST : nubDigest());

/** Not $CC, which is often a cross compiler or a wrapper. */
export function findCompiler(): string {
  const compiler = process.env.LDB_CC || ['cc', 'gcc', 'clang'].map(findOnPath).find(Boolean);
  if (compiler) return compiler;
  throw new LdbError(
    'ldb needs a C compiler to build its nub; install gcc or clang, or set LDB_CC',
  );
}

function firstComplaint(error: unknown): string {
  const said = error instanceof Error && 'stderr' in error ? String(error.stderr) : '';
  const lines = said.split('\n').filter(Boolean);
  return lines.find((line) => line.includes('error')) ?? lines[0] ?? systemCause(error);
}

const run = async (command: string, args: string[]): Promise<string> =>
  (await promisify(execFile)(command, args)).stdout;

/** As many at once as there are processors. After a failure, only those under way are finished. */
async function runAll(command: string, jobs: string[][]): Promise<void> {
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (let args = jobs.shift(); args && failures.length === 0; args = jobs.shift())
      await run(command, args).catch((error: unknown) => failures.push(error));
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  if (failures.length > 0) throw failures[0];
}

/** Gives the path of the result. `finish` may change it before it is kept. */
async function build(
  host: Host,
  given: string | undefined,
  flags: string[],
  finish?: (path: string, compiler: string) => Promise<void>,
): Promise<string> {
  const options = checksum([process.arch, given, ...flags].join());
  const linkedSuffix = flags.includes('-DLDB_PRELOAD') ? '.so' : '.o';
  const suffix = host === 'linked' ? linkedSuffix : '';
  const path = join(cacheFolder(), `${host}-${sourceDigest()}-${options}${suffix}`);
  if (existsSync(path)) return path;
  const compiler = given ?? findCompiler();
  const unfinished = `${path}.${process.pid}-${Math.random().toString(36).slice(2)}`;
  const sources = sourcesOf(host);
  const objects = sources.map((_, i) => `${unfinished}.${i}.o`);
  try {
    await runAll(
      compiler,
      sources.map((source, i) => [...FLAGS, '-c', '-o', objects[i] ?? '', source, ...flags]),
    );
    await run(compiler, [...FLAGS, '-o', unfinished, ...objects, ...flags]);
    await finish?.(unfinished, compiler);
    renameSync(unfinished, path);
  } catch (error) {
    const remedy = "ldb needs a working C compiler and the C library's headers";
    throw new LdbError(
      `cannot build the nub with ${compiler} (${firstComplaint(error)}); ${remedy}`,
    );
  } finally {
    for (const each of [unfinished, `${unfinished}.names`, `${unfinished}.o`, ...objects])
      rmSync(each, { force: true });
  }
  return path;
}

/** Where the package has its static tracer for a processor, as Node names them. */
export const carriedTracer = (processor: string): string =>
  packageFile('dist', `tracer-${sourceDigest()}-${processor}`);

/** The carried tracer is run from the cache, like a compiled one. An installer may have dropped its
 * permission to run, and the hosts of a job share the user's home more often than the package. */
function unpackTracer(): string | undefined {
  if (process.env.LDB_CC) return undefined;
  const carried = carriedTracer(process.arch);
  if (!existsSync(carried)) return undefined;
  const path = join(cacheFolder(), basename(carried));
  try {
    if (!existsSync(path)) writeWhole(path, readFileSync(carried), 0o755);
  } catch (error) {
    throw new LdbError(`cannot write ${path}: ${systemCause(error)}; set XDG_CACHE_HOME elsewhere`);
  }
  return path;
}

export const buildTracer = async (): Promise<string> =>
  unpackTracer() ?? build('tracer', undefined, []);

export const compileStandAlone = (compiler?: string): Promise<string> =>
  build('tracer', compiler, ['-static', '-s']);

/** Static, to run on a machine that has nothing else of ours. */
export const buildStandAlone = async (compiler?: string): Promise<string> =>
  (compiler ? undefined : unpackTracer()) ?? compileStandAlone(compiler);

/** Gives the nub's own symbols names that no C program has, to clash with or to break on. That goes
 * for the compiler's helpers too, which the nub must not share with code that may hold traps. Its
 * code gets a section of its own, by whose bounds it knows a thread that is in it. */
async function rename(path: string, compiler: string): Promise<void> {
  const toolNamed = async (name: string): Promise<string> =>
    (await run(compiler, [`-print-prog-name=${name}`])).trim();
  const listed = (
    await run(await toolNamed('nm'), ['--defined-only', '--portability', path])
  ).split('\n');
  const standIns = interposed();
  const isPublic = (name: string): boolean =>
    !name || /^(ldb_|__wrap_|\$|\.|_GLOBAL)/.test(name) || standIns.includes(name);
  const names = new Set(
    listed.map((line) => line.split(' ')[0] ?? '').filter((name) => !isPublic(name)),
  );
  writeFileSync(`${path}.names`, [...names].map((name) => `${name} ldb.${name}\n`).join(''));
  await run(await toolNamed('objcopy'), [
    `--redefine-syms=${path}.names`,
    '--rename-section=.text=ldb_text',
    path,
  ]);
}

/** The linker's options for an object that has `__wrap_` functions. */
export const wrapOptions = (object: string): string[] =>
  [...new Set(readFileSync(object, 'latin1').match(/(?<=__wrap_)\w+(?=\0)/g))].map(
    (name) => `-Wl,--wrap=${name}`,
  );

const RELOCATABLE = ['-r', '-nostdlib', '-no-pie', '-lgcc'];

/** Before glibc 2.34, some of what the nub stands in for is in libraries that would be dropped as
 * unneeded. */
export const linkedLibraries = (isStatic: boolean): string[] => [
  '-pthread',
  ...(isStatic ? ['-lrt'] : ['-Wl,--push-state,--no-as-needed', '-lrt', '-ldl', '-Wl,--pop-state']),
];

async function makeShared(path: string, compiler: string): Promise<void> {
  await rename(path, compiler);
  renameSync(path, `${path}.o`);
  await run(compiler, [
    '-shared',
    '-o',
    path,
    `${path}.o`,
    '-Wl,-z,now',
    ...linkedLibraries(false),
  ]);
}

export const buildPreloaded = (compiler?: string): Promise<string> =>
  build('linked', compiler, [...LINKED_FLAGS, '-DLDB_PRELOAD', ...RELOCATABLE], makeShared);

/** An object file. `flags` are those of the program's that choose its machine. */
export const buildLinked = (
  compiler: string,
  isStatic: boolean,
  flags: string[],
): Promise<string> =>
  build(
    'linked',
    compiler,
    [...LINKED_FLAGS, ...flags, ...(isStatic ? ['-DLDB_STATIC'] : []), ...RELOCATABLE],
    rename,
  );
