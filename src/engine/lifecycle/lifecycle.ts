// Choosing a program, and the comings and goings of its instances.

import { resolve } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { LdbError } from '../../base/errors.ts';
import { findOnPath, isFile } from '../../base/paths.ts';
import type { ElfFile } from '../../symbols/elf/file.ts';
import { importTable } from '../../symbols/exported.ts';
import { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import { debuggerInterpreter } from '../../symbols/operators.ts';
import type { EndEvent, Identity, StopEvent, Wire } from '../../wire/wire.ts';
import { LocalProcess } from '../modules/local-process.ts';
import { ModuleFiles } from '../modules/module-files.ts';
import { Ended } from '../records/ended.ts';
import type { Session } from '../session.ts';
import { signalName } from '../settings/signals.ts';
import type { Continuation } from '../state/events.ts';
import type { Origin } from '../state/process-state.ts';
import { Process } from '../target/process.ts';
import { isOnThisMachine, isOverNetwork, reconnect } from './connecting.ts';

export class Lifecycle {
  /** As the user gave it: the program's argv[0]. */
  name = '';
  /** Done once the breakpoints have caught up with the end of a process. */
  settling: Promise<void> = Promise.resolve();

  /** Done once a process that is being attached or connected to is the session's, or is not. */
  arrival: Promise<unknown> = Promise.resolve();

  constructor(private readonly session: Session) {
    // The traps of a step would otherwise stay in an attached process until it next runs.
    session.observe((change) => {
      const { process, dispatcher } = session;
      if (change === 'progress' && process?.isAttached && !dispatcher.isBusy)
        process.traps.flush().catch(() => {}); // the loss of the link is reported elsewhere
    });
  }

  /** Brackets taking hold of a process, so that an ldb that is told to end can let go of it. */
  arriving<T>(takeHold: () => Promise<T>): Promise<T> {
    if (this.session.dispatcher.hasQuit) throw new Ended();
    const taken = takeHold();
    this.arrival = taken.catch(() => {});
    return taken;
  }

  private openLinker(program: string | ElfFile): Linker {
    const { session } = this;
    const { debugFolders } = session.settings;
    return new Linker(program, {
      sysroot: session.options.sysroot,
      debugFolders,
      locateSource: (file, module) => session.sources.locate(file, module),
      warn: (text) => session.warn(text),
    });
  }

  /** The `target` command. */
  async load(
    name: string,
    file: string | ElfFile = isFile(name) || name.includes('/') ? name : (findOnPath(name) ?? name),
  ): Promise<void> {
    const { session } = this;
    const linker = this.openLinker(typeof file === 'string' && isFile(file) ? resolve(file) : file);
    const { symtab } = session.options;
    if (symtab) await importTable(symtab, linker.main, debuggerInterpreter());
    await this.release();
    session.program?.close();
    session.program = linker;
    this.name = name;
    session.sources.forget();
    const isComing = session.downloads.seek(linker.modules);
    if (!linker.main.table && !isComing) {
      session.say(
        `${linker.main.name} ${linker.main.whyUndescribed('only machine-level debugging works')}`,
      );
    }
    await session.breakpoints.resolveAll();
    if (session.options.isInteractive) await session.saved.open(linker.main.elf.path);
    session.changed('state');
  }

  /** Looks for the modules' debug files again, since there may now be some. */
  async describeAgain(modules: Module[]): Promise<void> {
    const { session } = this;
    for (const module of modules) module.describeBy();
    session.linker.setModules(session.linker.modules.slice(1));
    session.process?.forgetStacks();
    await session.breakpoints.resolveAll();
    session.changed('state');
  }

  async sendPolicy(): Promise<void> {
    const { process, settings } = this.session;
    await process?.wire.setPolicy(settings.policy());
  }

  /** The terminal writes each newline as CR LF, and a read may fall between the two. */
  outputReporter(): { write(bytes: Uint8Array): void; end(): void } {
    const { session } = this;
    const decoder = new StringDecoder();
    let held = '';
    const report = (text: string): void => {
      const whole = held + text;
      held = whole.endsWith('\r') && text ? '\r' : '';
      const written = held ? whole.slice(0, -1) : whole;
      const ready = written.replaceAll('\r\n', '\n');
      if (ready) session.emit({ type: 'output', text: ready }, [ready], written);
    };
    const write = (bytes: Uint8Array): void => {
      session.onTerminalBytes(bytes);
      report(decoder.write(Buffer.from(bytes)));
    };
    return { write, end: () => report(decoder.end()) };
  }

  /** Makes a wire's program the session's. Its first event is left for the caller to deal with. */
  async adopt(
    wire: Wire,
    origin: Origin,
    prepare?: (process: Process) => void,
    identity?: Identity,
  ): Promise<{ process: Process; first: StopEvent }> {
    const { session } = this;
    const output = this.outputReporter();
    const process = new Process(wire, session.linker, origin, session.settings, {
      output: output.write,
      warn: (text) => session.warn(text),
      ended: (event) => {
        output.end();
        this.ended(process, event);
      },
      busy: () => session.changed('state'),
      resuming: () => session.note.write(true),
    });
    prepare?.(process);
    session.note.isOpen = false;
    const first = await process.listener.start();
    if (process.hasEnded) throw new Ended();
    session.process = process;
    session.focus = { thread: first.thread, index: 0 };
    process.libraries.changed = async () => {
      session.downloads.seek(process.linker.modules);
      await session.breakpoints.resolveAll();
    };
    process.setStopped(first);
    // A nub may have a policy already, which comes with its note.
    await Promise.all([
      origin === 'connected' && wire.keeper ? undefined : this.sendPolicy(),
      this.takeImage(process, identity),
    ]);
    process.listener.handlers.push(
      (k) => this.handleNewImage(process, k),
      () => process.libraries.catchUp(),
      (k) => session.control.handleSignal(k),
      (k) => session.breakpoints.handle(k),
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
      readsQuickly: !!wire.keeper,
      say: (text) => this.session.say(text),
    });
  }

  private identify(process: Process, identity: Identity): void {
    process.pid = identity.pid;
    if (process.isAttached && isOnThisMachine(process.address ?? ''))
      process.mender.follow(LocalProcess.describedBy(identity));
  }

  /** No trap may go in a program until its file is known to be the one that ldb has read. Gives
   * the linker to use, which is another than `given` if that is not it. */
  private async linkerFor(process: Process, identity: Identity, given: Linker): Promise<Linker> {
    const files = this.filesOf(process, identity);
    if (await files.isProgram(given.main.elf)) return given;
    // A stub's PROGRAM is the user's choice, which stands until an exec.
    const mayReplace = process.wire.keeper || process.libraries.isAdopted;
    const found = mayReplace && (await files.program());
    if (found) return this.openLinker(found);
    await this.release(process.origin === 'connected' ? 'wait' : 'detach');
    throw new LdbError(
      mayReplace
        ? `cannot read the program that process ${identity.pid} is running, so ldb has let it go`
        : `${given.main.elf.path} is not the build that the stub is running; give ldb that one`,
    );
  }

  private async takeImage(process: Process, given?: Identity): Promise<void> {
    const identity = given ?? (await process.wire.describe());
    process.isLinuxProcess = process.origin !== 'core' && identity.auxiliaryVector.length > 0;
    // Whoever gives the identity has checked the program.
    if (!given && process.isLinuxProcess) {
      const linker = await this.linkerFor(process, identity, process.linker);
      if (linker !== process.linker) {
        this.session.warn(`${process.linker.main.name} has just changed; reading what is running`);
        process.beginImage(linker);
      }
    }
    this.identify(process, identity);
    await this.session.breakpoints.startAfresh();
    const files = (): ModuleFiles => this.filesOf(process, identity);
    await process.libraries.adopt(identity, process.origin === 'core' ? undefined : files);
  }

  /** The handler of exec, and of a fork whose child is followed. */
  private async handleNewImage(process: Process, k: Continuation): Promise<void> {
    const { session } = this;
    if (k.low.cause !== 'exec' && k.low.cause !== 'fork') return;
    const identity = await process.wire.describe();
    const { pid, path } = identity;
    if (k.low.cause === 'fork') {
      this.identify(process, identity);
      process.libraries.files = () => this.filesOf(process, identity);
      return session.say(`following the child, process ${pid}`);
    }
    session.say(`process ${pid} is now running ${path}`);
    session.calls.abandonAll(process);
    const { program } = session;
    const next = await this.linkerFor(process, identity, program ?? process.linker);
    if (process.linker !== program) process.linker.close();
    process.beginImage(next);
    session.focus = { thread: k.thread, index: 0 };
    await this.takeImage(process, identity);
  }

  private forget(process: Process): void {
    const { session } = this;
    process.hasEnded = true;
    process.mender.close();
    session.calls.abandonAll(process);
    if (session.process !== process) return;
    session.process = undefined;
    session.control.returnTo(undefined);
    if (process.linker !== session.program) process.linker.close();
    session.program?.unload();
    this.settling = session.breakpoints.startAfresh().then(() => session.breakpoints.resolveAll());
  }

  reportExit(code: number, signal: string | 0): void {
    if (signal) this.session.emit({ type: 'exit', signal }, [`=> killed by ${signal} <=`]);
    else this.session.emit({ type: 'exit', code }, [`=> exited with code ${code} <=`]);
  }

  /** Gives what to tell the user if an attached process has lost its tracer. */
  private mend(process: Process): string | undefined {
    const { watchMethod } = this.session.breakpoints;
    const isWatching = watchMethod === 'registers' || watchMethod === 'pages';
    return process.mender.mend([
      ...(isWatching ? ['its watchpoints'] : []),
      ...(process.calls.length > 0 ? ['an unfinished call'] : []),
    ]);
  }

  private ended(process: Process, event: EndEvent): void {
    const { session } = this;
    const { address = '', origin } = process;
    const tries =
      event.kind === 'lost' &&
      !event.isDisplaced &&
      !event.isReleased &&
      isOverNetwork(address) &&
      !process.wire.traits.isLinked;
    if (event.kind === 'exit')
      this.reportExit(event.code, event.signal && signalName(event.signal));
    else if (tries) session.say(`${event.why}; trying to reconnect, which Ctrl-C gives up`);
    else {
      const remedy =
        origin === 'started'
          ? ', and the program with it'
          : address && '; if the program lives, connect to it again';
      const isExplained = event.isDisplaced || event.isReleased;
      const message = isExplained ? event.why : (this.mend(process) ?? event.why + remedy);
      session.dispatcher.fail(new LdbError(message));
    }
    this.forget(process);
    if (tries)
      session.dispatcher.next(
        async () =>
          void ((await reconnect(session, address)) && (await session.control.continue())),
      );
  }

  /** By default, ends a program that was started to be debugged, and lets any other run on. */
  async release(how?: 'kill' | 'detach' | 'wait'): Promise<void> {
    const { process, note } = this.session;
    if (process) {
      note.write();
      const released = process.wire.release(
        how ?? (process.wire.traits.wasStarted ? 'kill' : 'detach'),
      );
      this.forget(process);
      await released.catch(() => {}); // it may have ended by itself just now
    }
    await this.settling;
  }
}
