// Choosing a program, and the comings and goings of its instances.

import { readlinkSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { LdbError, systemCause, UsageError } from '../../base/errors.ts';
import { findOnPath, isFile } from '../../base/paths.ts';
import { importTable } from '../../symbols/exported.ts';
import { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import { debuggerInterpreter } from '../../symbols/operators.ts';
import { attachProgram, launchProgram } from '../../wire/nub/tracer.ts';
import type { EndEvent, Wire } from '../../wire/wire.ts';
import type { Continuation } from '../listener/events.ts';
import type { Session } from '../session.ts';
import { signalName } from '../signals.ts';
import { CoreFile } from './core.ts';
import { type Origin, Process } from './process.ts';

export class Lifecycle {
  /** As the user gave it: the program's argv[0]. */
  private name = '';

  constructor(private readonly session: Session) {}

  private openLinker(path: string): Linker {
    const { session } = this;
    const { debugFolders } = session.settings;
    return new Linker(path, {
      sysroot: session.options.sysroot,
      debugFolders,
      warn: (text) => session.warn(text),
    });
  }

  /** The `target` command. */
  async load(
    name: string,
    path = isFile(name) || name.includes('/') ? name : (findOnPath(name) ?? name),
  ): Promise<void> {
    const { session } = this;
    const linker = this.openLinker(isFile(path) ? resolve(path) : path);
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
        `${linker.main.name} has no debug information, so only machine-level debugging works; compile it with -g`,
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

  private async reloadIfRebuilt(): Promise<void> {
    const { elf, name } = this.session.linker.main;
    const status = isFile(elf.path) ? statSync(elf.path) : undefined;
    this.session.sources.forget();
    if (!status || (status.mtimeMs === elf.modified && status.size === elf.length)) return;
    this.session.say(`${name} has been rebuilt; reading its symbols again`);
    await this.load(this.name, elf.path);
  }

  /** Starts the program, and leaves it stopped before its first instruction. */
  async start(): Promise<void> {
    const { session } = this;
    const { settings } = session;
    await this.release();
    await this.reloadIfRebuilt();
    const { linker } = session;
    const input = session.options.input ?? 'terminal';
    const wire = await launchProgram(linker.machine, {
      ...(input === 'none' && { input: '/dev/null' }),
      ...settings.redirections,
      path: linker.main.elf.path,
      arguments: [this.name, ...settings.arguments],
      environment: Object.fromEntries(settings.environment),
      directory: '',
      sharesInput: input === 'shared',
      rows: settings.rows,
      columns: settings.columns,
    });
    for (const breakpoint of session.breakpoints.all) breakpoint.hits = 0;
    await this.adopt(wire, 'started');
  }

  async attach(pid: number): Promise<void> {
    const { session } = this;
    const link = `/proc/${pid}/exe`;
    let path: string;
    try {
      path = readlinkSync(link);
    } catch (error) {
      const cause = systemCause(error).replace('no such file or directory', 'no such process');
      throw new UsageError(`cannot attach to process ${pid}: ${cause}`);
    }
    // The file may have been replaced since, or lie in a container; the link always has the truth.
    const isSame = isFile(path) && statSync(path).ino === statSync(link).ino;
    if (session.program?.main.elf.path !== path || !isSame)
      await this.load(path, isSame ? path : link);
    await this.release();
    const k = await this.adopt(await attachProgram(session.linker.machine, pid), 'attached');
    k.throw({ reason: 'attach', text: `attached to process ${pid}` });
    await session.control.conclude(k);
  }

  async openCore(path: string): Promise<void> {
    const { session } = this;
    const core = new CoreFile(path, (text) => session.warn(text));
    if (!session.program) await this.load(core.programPath());
    await this.release();
    core.checkProgram(session.linker);
    const k = await this.adopt(core.wire, 'core', (process) => core.supply(process));
    await core.findLibraries(session.live());
    if (!k.stops) k.throw({ reason: 'attach', text: `core file ${path}` });
    await session.control.conclude(k);
  }

  async sendPolicy(): Promise<void> {
    const { process, settings } = this.session;
    await process?.wire.setPolicy(settings.signals.policy(settings.followChild));
  }

  private async adopt(
    wire: Wire,
    origin: Origin,
    prepare?: (process: Process) => void,
  ): Promise<Continuation> {
    const { session } = this;
    const decoder = new StringDecoder();
    let held = '';
    // The terminal writes each newline as CR LF, and a read may fall between the two.
    const output = (text: string): void => {
      const whole = (held + text).replaceAll('\r\n', '\n');
      held = whole.endsWith('\r') && text ? '\r' : '';
      const ready = held ? whole.slice(0, -1) : whole;
      if (ready) session.emit({ type: 'output', text: ready }, [ready]);
    };
    const process = new Process(wire, session.linker, origin, session.settings, {
      output: (bytes) => {
        session.onTerminalBytes(bytes);
        output(decoder.write(Buffer.from(bytes)));
      },
      ended: (event) => {
        output(decoder.end());
        this.ended(process, event);
      },
      busy: () => session.changed('state'),
    });
    prepare?.(process);
    const first = await process.listener.start();
    session.process = process;
    session.focus = { thread: first.thread, index: 0 };
    process.libraries.changed = async () => {
      session.downloads.seek(process.linker.modules);
      await session.breakpoints.resolveAll();
    };
    process.setStopped(first);
    await Promise.all([this.sendPolicy(), this.takeImage(process)]);
    process.listener.handlers.push(
      (k) => session.control.handleSignal(k),
      (k) => session.breakpoints.handle(k),
      (k) => process.traps.handle(k),
      (k) => process.jumps.handle(k),
    );
    const k = await process.listener.deliver(first);
    process.listener.handlers.unshift((each) => this.handleNewImage(process, each));
    return k;
  }

  private async takeImage(process: Process): Promise<void> {
    const { pid, auxiliaryVector } = await process.wire.describe();
    process.pid = pid;
    await this.session.breakpoints.startAfresh();
    await process.libraries.adopt(auxiliaryVector);
  }

  /** The handler of exec, and of a fork whose child is followed. */
  private async handleNewImage(process: Process, k: Continuation): Promise<void> {
    const { session } = this;
    if (k.low.cause !== 'exec' && k.low.cause !== 'fork') return;
    const { pid, path } = await process.wire.describe();
    process.pid = pid;
    if (k.low.cause === 'fork') return session.say(`following the child, process ${pid}`);
    session.say(`process ${pid} is now running ${path}`);
    session.calls.abandonAll(process);
    const isOurs = path === session.program?.main.elf.path;
    const next =
      isOurs && session.program
        ? session.program
        : this.openLinker(isFile(path) ? path : `/proc/${pid}/exe`);
    if (process.linker !== session.program) process.linker.close();
    process.beginImage(next);
    session.focus = { thread: k.thread, index: 0 };
    await this.takeImage(process);
  }

  private forget(process: Process): void {
    const { session } = this;
    process.hasEnded = true;
    session.calls.abandonAll(process);
    if (session.process !== process) return;
    session.process = undefined;
    session.control.returnTo(undefined);
    if (process.linker !== session.program) process.linker.close();
    session.program?.unload();
    this.settling = session.breakpoints.startAfresh().then(() => session.breakpoints.resolveAll());
  }

  /** Done once the breakpoints have caught up with the end of a process. */
  settling: Promise<void> = Promise.resolve();

  private ended(process: Process, event: EndEvent): void {
    const { session } = this;
    if (event.kind === 'lost') {
      session.dispatcher.fail(new LdbError(`${event.why}, and the program with it`));
    } else if (event.signal) {
      const signal = signalName(event.signal);
      session.emit({ type: 'exit', signal }, [`=> killed by ${signal} <=`]);
    } else {
      session.emit({ type: 'exit', code: event.code }, [`=> exited with code ${event.code} <=`]);
    }
    this.forget(process);
  }

  /** By default, ends a program that ldb started and lets any other run on. */
  async release(how?: 'kill' | 'detach'): Promise<void> {
    const { process } = this.session;
    if (process) {
      const released = process.wire.release(
        how ?? (process.origin === 'started' ? 'kill' : 'detach'),
      );
      this.forget(process);
      await released.catch(() => {}); // it may have ended by itself just now
    }
    await this.settling;
  }
}
