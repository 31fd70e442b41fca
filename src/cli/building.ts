// `ldb cc`, which links the nub into a program, and `ldb nub`, which builds it by itself.

import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { LdbError, systemCause, UsageError } from '../base/errors.ts';
import {
  buildLinked,
  buildPreloaded,
  buildStandAlone,
  findCompiler,
  linkedLibraries,
  wrapOptions,
} from '../wire/nub/build.ts';
import { type Subcommand, takeOption } from './subcommands.ts';

/** With any of these, the compiler makes no program. */
const NOT_LINKING =
  /^(-[cSEr]|-MM?|-shared|-fsyntax-only|--version|--help.*|-dump\w+|-?-print-.*)$/;

/** The options that choose a machine or an ABI, with which the nub must be compiled too. */
const CHOOSES_MACHINE = /^(-m(32|64|abi=|arch=|cpu=)|-E[BL]$|--target=|--sysroot=)/;

async function optionsToLinkNub(compiler: string, args: string[]): Promise<string[]> {
  const isStatic = args.some((each) => /^--?static(-pie)?$/.test(each));
  const machineFlags = args.filter((each) => CHOOSES_MACHINE.test(each));
  const object = await buildLinked(compiler, isStatic, machineFlags);
  return ['-x', 'none', object, ...wrapOptions(object), ...linkedLibraries(isStatic)];
}

export const cc: Subcommand = async (args) => {
  const compiler = takeOption(args, 'cc') || findCompiler();
  const hasInput = args.some((each) => !each.startsWith('-'));
  const links = hasInput && !args.some((each) => NOT_LINKING.test(each));
  const linking = links ? await optionsToLinkNub(compiler, args) : [];
  const { status, error } = spawnSync(compiler, ['-g', ...args, ...linking], { stdio: 'inherit' });
  if (error) throw new UsageError(`cannot run ${compiler}: ${systemCause(error)}`);
  return status ?? 1;
};

/** Copies the nub to another machine. `command`, such as `ssh host`, is made to run `sh` there
 * with a script on its standard input, which both ssh and kubectl exec allow. */
function install(binary: string, command: string): void {
  const encoded = readFileSync(binary).toString('base64').replace(/.{76}/g, '$&\n');
  const script = [
    'set -e',
    'folder="$HOME/.local/bin"',
    'mkdir -p "$folder" 2>/dev/null && test -w "$folder" || folder=$(mktemp -d)',
    `base64 -d > "$folder/ldb-nub.$$" <<'.'\n${encoded}\n.`,
    'chmod 755 "$folder/ldb-nub.$$"',
    'mv "$folder/ldb-nub.$$" "$folder/ldb-nub"; echo "$folder/ldb-nub"\n',
  ];
  const { status, stdout } = spawnSync('/bin/sh', ['-c', `${command} sh`], {
    input: script.join('\n'),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new LdbError(`${command} could not install the nub`);
  const lastLine = stdout.trim().split('\n').at(-1);
  const path = lastLine?.replace(/[^ -~]/g, '?');
  console.log(`to debug: ldb --connect '|${command} ${path} PROGRAM'`);
}

export const nub: Subcommand = async (args) => {
  const compiler = takeOption(args, 'cc');
  const command = takeOption(args, 'install');
  const preloads = takeOption(args, 'preload', true);
  const [file, extra] = args;
  const destinations = [command, preloads, file].filter((each) => each !== undefined);
  if (extra !== undefined || destinations.length !== 1) {
    throw new UsageError("usage: ldb nub [--cc=COMPILER] FILE, --install 'ssh HOST', or --preload");
  }
  if (preloads !== undefined) console.log(await buildPreloaded(compiler));
  else if (command) install(await buildStandAlone(compiler), command);
  else if (file) {
    const built = await buildStandAlone(compiler);
    try {
      copyFileSync(built, file);
      chmodSync(file, 0o755);
    } catch (error) {
      throw new LdbError(`cannot write ${file}: ${systemCause(error)}`);
    }
  }
  return 0;
};
