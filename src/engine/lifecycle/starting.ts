// Making an instance of the program: starting one, attaching to one, or reading a dead one's core.

import { statSync } from 'node:fs';
import { isNative } from '../../arch/all/machines.ts';
import { LdbError, systemCause, UsageError } from '../../base/errors.ts';
import { isFile } from '../../base/paths.ts';
import { statusField } from '../../base/proc.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import { attachProgram, type Launch, launchProgram } from '../../wire/nub/tracer.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { findCode } from '../machine/code.ts';
import { LocalProcess } from '../modules/local-process.ts';
import { isSameProgram } from '../modules/matching.ts';
import type { Note } from '../persistence/note.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import type { Control } from '../stepping/control.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { CoreFile } from './core.ts';
import type { Lifecycle } from './lifecycle.ts';
import { launchSimulated } from './simulated.ts';

export interface StartingNeeds {
  reporter: Reporter;
  options: SessionOptions;
  settings: Settings;
  sources: Sources;
  debuggee: Debuggee;
  breakpoints: BreakpointSet;
  control: Control;
  note: Note;
  lifecycle: Lifecycle;
}

export function isRebuilt(elf: ElfFile): boolean {
  const status = isFile(elf.path) ? statSync(elf.path) : undefined;
  return !!status && (status.mtimeMs !== elf.modified || status.size !== elf.length);
}

export async function reloadIfRebuilt(parts: StartingNeeds): Promise<void> {
  const { debuggee, sources, reporter, lifecycle } = parts;
  const { elf, name } = debuggee.linker.main;
  sources.forget();
  if (!isRebuilt(elf)) return;
  reporter.say(`${name} has been rebuilt; reading its symbols again`);
  await lifecycle.load(debuggee.name, elf.path);
}

/** LeakSanitizer stops a program's threads by ptrace, and so ends a traced one with a fatal error
 * and the wrong status. Gives the variable that turns it off, unless the user has chosen. */
function withoutLeakCheck(parts: StartingNeeds): Record<string, string> {
  const { debuggee, settings, reporter } = parts;
  const { main } = debuggee.linker;
  const options = (name: string): string => settings.environment.get(name) ?? '';
  const hasCheck =
    main.elf.section('.preinit_array') &&
    ['__asan_init', '__lsan_init'].some((name) => main.mentions(name));
  if (!hasCheck || /detect_leaks/.test(options('ASAN_OPTIONS') + options('LSAN_OPTIONS')))
    return {};
  reporter.say('leaks are not checked for, since LeakSanitizer cannot work in a traced program');
  return { LSAN_OPTIONS: [options('LSAN_OPTIONS'), 'detect_leaks=0'].filter(Boolean).join(':') };
}

const hasLinkedNub = (main: Module): boolean => main.symbolsNamed('ldb_pause').length > 0;

/** How the program is to be started. */
export function launchFor(parts: StartingNeeds): Launch {
  const { settings, debuggee, options } = parts;
  const { machine, main } = debuggee.linker;
  const input = options.input ?? 'terminal';
  return {
    ...(input === 'none' && { input: '/dev/null' }),
    ...debuggee.redirections,
    path: main.elf.path,
    arguments: [debuggee.name, ...debuggee.arguments],
    environment: {
      ...Object.fromEntries(settings.environment),
      ...withoutLeakCheck(parts),
      // Under the tracer, a nub of the program's own must not wait for a second debugger.
      ...(hasLinkedNub(main) && isNative(machine) && { LDB_NUB_WAIT: '0' }),
    },
    sharesInput: input === 'shared',
    rows: settings.rows,
    columns: settings.columns,
  };
}

/** Starts the program, and leaves it stopped before it has done anything. */
export async function start(parts: StartingNeeds): Promise<void> {
  const { lifecycle, debuggee, reporter, breakpoints, note } = parts;
  if (debuggee.program && debuggee.linker.machine.needsStub) {
    const { name } = debuggee.linker.machine;
    throw new LdbError(`this is firmware for ${name}; use target remote HOST:PORT, load and c`);
  }
  await lifecycle.release();
  await reloadIfRebuilt(parts);
  const { machine, main, sysroot } = debuggee.linker;
  const hasNub = hasLinkedNub(main);
  const launch = launchFor(parts);
  if (!isNative(machine) && !hasNub && main.mentions('pthread_create'))
    reporter.warn("QEMU's stub loses its way if two threads stop at once; ldb cc avoids the stub");
  const emulate = async () => {
    if (machine.simulator) return launchSimulated(debuggee.linker, machine.simulator, launch);
    const { launchEmulated } = await import('../../wire/qemu/emulated.ts');
    return launchEmulated(machine, launch, hasNub, sysroot, (code) =>
      findCode(debuggee.linker, code),
    );
  };
  const wire = isNative(machine) ? await launchProgram(machine, launch) : await emulate();
  breakpoints.forgetHits();
  const { process } = await lifecycle.adopt(wire, 'started');
  process.listener.hearPasses();
  note.open();
}

/** Loads the program that a process is running, unless the one loaded is a copy of it, which may
 * have the symbols that the process's own file was stripped of. */
async function loadProgramOf(parts: StartingNeeds, local: LocalProcess): Promise<void> {
  const { debuggee, reporter, lifecycle } = parts;
  let name: string;
  try {
    name = local.ownPath(local.programName());
  } catch (error) {
    // There is no /proc/PID/exe for a process that has gone, nor for a kernel thread.
    const isMissing = Object(error).code === 'ENOENT';
    let cause = systemCause(isMissing ? 'ESRCH' : error);
    if (isMissing && local.liveThread !== undefined) cause = 'it is a kernel thread';
    throw new UsageError(`cannot attach to process ${local.pid}: ${cause}`);
  }
  const running = ElfFile.open(name, local.programFile(name).readFrom);
  running.root = local.root;
  const given = debuggee.program?.main.elf;
  if (given && (await isSameProgram(given, running))) return running.close();
  if (given)
    reporter.warn(`${given.path} is not the build that process ${local.pid} runs; reading its own`);
  await lifecycle.load(name, running);
}

/** `id` is that of a process or of any of its threads, on which the focus then is. */
export async function attach(parts: StartingNeeds, id: number): Promise<void> {
  const { lifecycle, debuggee, note, control } = parts;
  const pid = Number(statusField(id, 'Tgid') ?? id);
  await loadProgramOf(parts, new LocalProcess(pid));
  await lifecycle.release();
  const { machine } = debuggee.linker;
  if (!isNative(machine))
    throw new LdbError(
      `the tracer cannot hold a program for ${machine.name} here; build it with ldb cc`,
    );
  await lifecycle.arriving(async () => {
    const { process, first } = await lifecycle.adopt(await attachProgram(machine, pid), 'attached');
    process.listener.hearPasses();
    const threads = id === pid ? [] : await process.wire.threads();
    const thread = threads.find(({ systemId }) => systemId === id)?.number ?? first.thread;
    // The registers and stack that came with the event are those of the thread that it names.
    const { stack: _stack, ...event } = first;
    const k = await process.listener.deliver(
      thread === first.thread ? first : { ...event, thread, registers: new Map() },
    );
    k.throw({ reason: 'attach', text: `attached to process ${pid}` });
    note.open();
    await control.conclude(k);
  });
}

export async function openCore(parts: StartingNeeds, path: string): Promise<void> {
  const { lifecycle, reporter, debuggee, control } = parts;
  const core = new CoreFile(path, (text) => reporter.warn(text));
  if (!debuggee.program) await lifecycle.load(core.programPath());
  await lifecycle.release();
  core.checkProgram(debuggee.linker);
  const { process, first } = await lifecycle.adopt(core.wire, 'core', (each) => core.supply(each));
  await core.findLibraries(process);
  const k = await process.listener.deliver(first);
  if (!k.stops) k.throw({ reason: 'attach', text: `core file ${path}` });
  await control.conclude(k);
}
