// Loading a program, and following each process of it from its start, through exec, to its end.

import { resolve } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { findOnPath, isFile } from '../../base/paths.ts';
import type { Builds } from '../../symbols/build.ts';
import type { ElfFile } from '../../symbols/elf/file.ts';
import { importTable } from '../../symbols/exported.ts';
import { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import { debuggerInterpreter } from '../../symbols/operators.ts';
import { isOnThisMachine, isOverNetwork } from '../../wire/transport/streams.ts';
import type { EndEvent, Identity, StopEvent, Wire } from '../../wire/wire.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Calls } from '../calls/calls.ts';
import type { Downloads } from '../downloads/debuginfod.ts';
import { LocalProcess } from '../modules/local-process.ts';
import { ModuleFiles } from '../modules/module-files.ts';
import type { Note } from '../persistence/note.ts';
import type { Saved } from '../persistence/saved.ts';
import type { Queue } from '../queue/queue.ts';
import { Ended } from '../records/ended.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Settings } from '../settings/settings.ts';
import { parseSignal, signalName } from '../settings/signals.ts';
import type { Sources } from '../settings/sources.ts';
import type { Continuation } from '../state/events.ts';
import type { Origin } from '../state/process-state.ts';
import type { Control } from '../stepping/control.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import { Process } from '../target/process.ts';
import { outputReporter } from './output.ts';

/** How a process has ceased to be the debugger's. */
export type Parting = EndEvent | 'kill' | 'detach' | 'wait';

export interface LifecycleNeeds {
  group: Group;
  reporter: Reporter;
  queue: Queue;
  options: SessionOptions;
  settings: Settings;
  sources: Sources;
  builds: Builds;
  debuggee: Debuggee;
  downloads: Downloads;
  calls: Calls;
  breakpoints: BreakpointSet;
  control: Control;
  note: Note;
  saved: Saved;
  /** Tries to reach a nub again, and goes on as before if it can. */
  reconnect(address: string): Promise<void>;
  /** What the family of processes is told of this inferior's. */
  kin: {
    receive(wire: Wire, address: string | undefined): void;
    modulesChanged(process: Process): Promise<void>;
    parted(how: Parting): void;
  };
}

/** A bare name that is not a file here is sought on PATH. */
function programNamed(name: string): string {
  if (isFile(name) || name.includes('/')) return name;
  return findOnPath(name) ?? name;
}

/** Looks for the modules' debug files again, since there may now be some. */
export async function describeAgain(
  group: Group<Pick<LifecycleNeeds, 'debuggee' | 'breakpoints' | 'reporter'>>,
  modules: Module[],
): Promise<void> {
  for (const module of modules) module.describeBy();
  const loaded = group.all.filter(({ debuggee }) => debuggee.program);
  await group.each(async ({ debuggee, breakpoints }) => {
    debuggee.linker.setModules(debuggee.linker.modules.slice(1));
    debuggee.process?.forgetStacks();
    await breakpoints.resolveAll();
  }, loaded);
  group.current.reporter.changed('state');
}

export class Lifecycle {
  /** Done once the breakpoints have caught up with the end of a process. */
  breakpointsReset: Promise<void> = Promise.resolve();

  /** Settles when the attach or connect that is under way has succeeded or failed. */
  arrival: Promise<unknown> = Promise.resolve();

  /** Called when the inferior is removed. */
  readonly close: () => void;

  constructor(private readonly parts: LifecycleNeeds) {
    // The traps of a step would otherwise stay in an attached process until it next runs.
    this.close = parts.reporter.observe((change) => {
      const { process } = parts.debuggee;
      const { queue } = parts;
      if (change === 'progress' && process?.isAttached && !queue.isBusy)
        process.traps.flush().catch(() => {}); // the loss of the link is reported elsewhere
    });
  }

  /** Runs an attach or a connect. If ldb is told to exit meanwhile, it waits for this and then
   * detaches, where it would otherwise leave the process stopped. */
  arriving<T>(takeHold: () => Promise<T>): Promise<T> {
    if (this.parts.queue.hasQuit) throw new Ended();
    const taken = takeHold();
    this.arrival = taken.catch(() => {}); // the caller gets the failure, from `taken`
    return taken;
  }

  private openLinker(program: string | ElfFile): Linker {
    const { settings, options, sources, reporter } = this.parts;
    const { debugFolders } = settings;
    return new Linker(
      program,
      {
        sysroot: options.sysroot,
        debugFolders,
        locateSource: (file, module) => sources.locate(file, module),
        warn: (text) => reporter.warn(text),
      },
      this.parts.builds,
    );
  }

  /** Makes a program the one to debug. `name` is its argv[0], and by default its file. */
  async load(name: string, file: string | ElfFile = programNamed(name)): Promise<void> {
    const { options, debuggee, sources, downloads, reporter, breakpoints, saved } = this.parts;
    if (debuggee.program) this.parts.builds.retire(debuggee.program.build);
    const linker = this.openLinker(typeof file === 'string' && isFile(file) ? resolve(file) : file);
    const { symtab } = options;
    if (symtab) await importTable(symtab, linker.main, debuggerInterpreter());
    await this.release();
    debuggee.program?.close();
    debuggee.program = linker;
    debuggee.name = name;
    debuggee.ending = undefined;
    sources.forget();
    const isDownloading = downloads.seek(linker);
    const isCurrent = this.parts.group.current.debuggee === debuggee;
    if (!linker.main.table && !isDownloading && isCurrent) {
      reporter.say(
        `${linker.main.name} ${linker.main.whyUndescribed('only machine-level debugging works')}`,
      );
    }
    await breakpoints.resolveAll();
    if (options.isInteractive && !options.keepsOwnBreakpoints && saved.breakpoints === breakpoints)
      await saved.open(linker.main.elf.path);
    reporter.changed('state');
  }

  /** Makes a wire's program the session's. Its first event is left for the caller to deal with. */
  async adopt(
    wire: Wire,
    origin: Origin,
    prepare?: (process: Process) => void,
    identity?: Identity,
    address?: string,
  ): Promise<{ process: Process; first: StopEvent }> {
    const { debuggee, settings, reporter, note, downloads, breakpoints, control } = this.parts;
    const { kin } = this.parts;
    kin.receive(wire, address);
    const output = outputReporter(reporter, () => debuggee.tag);
    const process = new Process(wire, debuggee.linker, origin, settings, {
      output: output.write,
      warn: (text) => reporter.warn(debuggee.label + text),
      ended: (event) => {
        output.end();
        this.ended(process, event);
      },
      busy: () => reporter.changed('state'),
      resuming: () => note.write(true),
    });
    process.address = address;
    prepare?.(process);
    const first = await process.listener.start();
    if (process.hasEnded) throw new Ended();
    debuggee.process = process;
    debuggee.ending = undefined;
    process.focus = { thread: first.thread, index: 0 };
    process.libraries.changed = async () => {
      downloads.seek(process.linker);
      await kin.modulesChanged(process);
      await breakpoints.resolveAll();
    };
    process.libraries.announce = (k, change) => breakpoints.librariesChanged(k, change);
    process.setStopped(first);
    // A nub that has had a debugger keeps its signal policy, which is restored with the note.
    await Promise.all([
      origin === 'connected' && wire.nub ? undefined : debuggee.sendPolicy(),
      this.readImage(process, identity),
    ]);
    process.listener.handlers.push(
      (k) => this.handleNewImage(process, k),
      () => process.libraries.catchUp(),
      (k) => control.handleSignal(k),
      (k) => breakpoints.handle(k),
      (k) => process.traps.handle(k),
      (k) => process.jumps.handle(k),
    );
    return { process, first };
  }

  private filesOf(process: Process, identity: Identity): ModuleFiles {
    const { wire, linker, connection, address = '' } = process;
    return new ModuleFiles(identity, {
      read: wire.read,
      sysroot: linker.sysroot,
      connection,
      mayBeLocal: isOnThisMachine(address),
      readsQuickly: !!wire.nub,
      opened: (path, readFrom) => linker.build.opened(path, readFrom),
      say: (text) => this.parts.reporter.say(text),
    });
  }

  private identify(process: Process, identity: Identity): void {
    process.pid = identity.pid;
    if (process.isAttached && isOnThisMachine(process.address ?? ''))
      process.trapRemover.follow(LocalProcess.describedBy(identity));
  }

  /** No trap may go in a program until its file is known to be the one that ldb has read. Gives
   * `given` if that is the running program's, and otherwise a new linker for the right file. */
  private async linkerFor(process: Process, identity: Identity, given: Linker): Promise<Linker> {
    const files = this.filesOf(process, identity);
    if (await files.isProgram(given.main.elf)) return given;
    // With a stub, a wrong PROGRAM is refused and not replaced, unless an exec made it wrong.
    const mayReplace = process.wire.nub || process.libraries.isAdopted;
    const found = mayReplace && (await files.program());
    if (found) return this.openLinker(found);
    await this.release(process.origin === 'connected' ? 'wait' : 'detach');
    throw new LdbError(
      mayReplace
        ? `cannot read the program that process ${identity.pid} is running, so ldb has let it go`
        : `${given.main.elf.path} is not the build that the stub is running; give ldb that one`,
    );
  }

  /** Reads where the program and its libraries are, in a process that is new or has called exec. */
  private async readImage(process: Process, given?: Identity): Promise<void> {
    const identity = given ?? (await process.wire.describe());
    process.isLinuxProcess = process.origin !== 'core' && identity.auxiliaryVector.length > 0;
    // A caller that passes the identity has already matched the program with its file.
    if (!given && process.isLinuxProcess) {
      const linker = await this.linkerFor(process, identity, process.linker);
      if (linker !== process.linker) {
        this.parts.reporter.warn(
          `${process.linker.main.name} has just changed; reading what is running`,
        );
        process.beginImage(linker);
      }
    }
    this.identify(process, identity);
    await this.parts.breakpoints.startAfresh();
    const files = (): ModuleFiles => this.filesOf(process, identity);
    await process.libraries.adopt(identity, process.origin === 'core' ? undefined : files);
  }

  /** The handler of exec, and of a fork whose child is followed. */
  private async handleNewImage(process: Process, k: Continuation): Promise<void> {
    const { reporter, calls, debuggee } = this.parts;
    if (k.low.cause !== 'exec' && k.low.cause !== 'fork') return;
    const identity = await process.wire.describe();
    const { pid, path } = identity;
    if (k.low.cause === 'fork') {
      this.identify(process, identity);
      process.libraries.files = () => this.filesOf(process, identity);
      return reporter.say(`following the child, process ${pid}`);
    }
    if (!debuggee.isUnseen)
      reporter.say(
        `${debuggee.label}${debuggee.label ? 'pid' : 'process'} ${pid} is now running ${path}`,
      );
    calls.abandonAll(process);
    const { program } = debuggee;
    const next = await this.linkerFor(process, identity, program ?? process.linker);
    if (process.linker !== program) process.linker.close();
    process.beginImage(next);
    process.focus = { thread: k.thread, index: 0 };
    await this.readImage(process, identity);
  }

  /** Has `write` replace a board's program, and then starts afresh with whatever it holds. */
  async reloading(process: Process, isRebuilt: boolean, write: () => Promise<void>): Promise<void> {
    const { debuggee, calls, sources } = this.parts;
    const old = process.linker;
    const linker = isRebuilt ? this.openLinker(old.main.elf.path) : old;
    try {
      await write();
    } finally {
      calls.abandonAll(process);
      process.forgetRegisters();
      process.memory.forget();
      sources.forget();
      debuggee.program = linker;
      process.beginImage(linker);
      if (!process.hasEnded) await this.readImage(process);
      if (linker !== old) old.close();
    }
  }

  private forget(process: Process): void {
    const { calls, debuggee, breakpoints } = this.parts;
    process.hasEnded = true;
    process.trapRemover.close();
    calls.abandonAll(process);
    if (debuggee.process !== process) return;
    debuggee.process = undefined;
    debuggee.returnTo(undefined);
    if (process.linker !== debuggee.program) process.linker.close();
    debuggee.program?.unload();
    this.breakpointsReset = breakpoints.startAfresh().then(() => breakpoints.resolveAll());
  }

  reportExit(code: number, signal: string | 0): void {
    const { reporter, debuggee, group, options, control } = this.parts;
    // A child that the user has never seen ends without a word, unless it is killed or the last.
    const hasOthers = group.live.some((each) => each.debuggee !== debuggee);
    const isQuiet = debuggee.isUnseen && !signal && hasOthers;
    if (!isQuiet) control.noteEnd(code, signal ? parseSignal(signal) : 0);
    const { label, tag } = debuggee;
    const text = signal ? `killed by ${signal}` : `exited with code ${code}`;
    debuggee.ending = { state: 'exited', text };
    if (isQuiet && options.wantsText !== false) return;
    reporter.emit({ type: 'exit', ...(signal ? { signal } : { code }), ...tag }, [
      `=> ${label}${text} <=`,
    ]);
  }

  /** Gives what to tell the user if an attached process has lost its tracer. */
  private removeTraps(process: Process): string | undefined {
    const { watchMethod } = this.parts.breakpoints;
    const isWatching = watchMethod === 'registers' || watchMethod === 'pages';
    return process.trapRemover.removeTraps([
      ...(isWatching ? ['its watchpoints'] : []),
      ...(process.calls.length > 0 ? ['an unfinished call'] : []),
    ]);
  }

  private ended(process: Process, event: EndEvent): void {
    // A launcher may kill the nub of a rank that is already being released.
    if (process.hasEnded && event.kind === 'lost') return;
    const { parts } = this;
    const { reporter, queue, debuggee, group } = parts;
    const { address = '', origin } = process;
    // Waiting for one link to come back would keep the user from the other processes.
    const willReconnect =
      !group.isSeveral &&
      event.kind === 'lost' &&
      !event.isDisplaced &&
      !event.isReleased &&
      isOverNetwork(address) &&
      !process.wire.traits.isLinked;
    if (event.kind === 'exit')
      this.reportExit(event.code, event.signal && signalName(event.signal));
    else if (willReconnect)
      reporter.say(`${event.why}; trying to reconnect, which Ctrl-C gives up`);
    else {
      let remedy = '';
      if (origin === 'started') remedy = ', and the program with it';
      else if (address) remedy = '; if the program lives, connect to it again';
      const isExplained = event.isDisplaced || event.isReleased;
      const message = isExplained ? event.why : (this.removeTraps(process) ?? event.why + remedy);
      debuggee.ending = { state: 'lost' };
      reporter.fail(new LdbError(debuggee.label + message));
    }
    this.forget(process);
    parts.kin.parted(event);
    if (willReconnect) queue.next(() => parts.reconnect(address));
  }

  /** By default, ends a program that was started to be debugged, and lets any other run on. */
  async release(how?: 'kill' | 'detach' | 'wait'): Promise<void> {
    const { note, group, debuggee } = this.parts;
    const { process } = debuggee;
    if (process) {
      note.write();
      const manner = how ?? (process.wire.traits.wasStarted ? 'kill' : 'detach');
      // It may have ended by itself just now.
      const released = group.each(() => process.wire.release(manner).catch(() => {}), [this.parts]);
      this.forget(process);
      if (manner === 'kill') debuggee.ending = { state: 'exited', text: 'killed' };
      await released;
      this.parts.kin.parted(manner);
    }
    await this.breakpointsReset;
  }
}
