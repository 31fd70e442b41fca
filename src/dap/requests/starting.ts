// The requests that begin a session, and begin it again.
//
// `launch` and `attach` leave the program stopped, and it goes on once `configurationDone` has come
// too. Editors send these, and their breakpoints, in any order.

import { isDeepStrictEqual } from 'node:util';
import { attempt, LdbError, systemCause } from '../../base/errors.ts';
import { inheritedEnvironment } from '../../base/inheritance.ts';
import { ENTRY_TAG } from '../state/breakpoints.ts';
import type { Parts } from '../state/parts.ts';
import { type Configuration, configurationIn, slipsIn, targetIn } from './configuration.ts';
import type { Request } from './request.ts';
import { halt, resume } from './running.ts';

/** The editor is asked for its breakpoints once the program is loaded, so that they can be verified
 * at once. But it may be waiting to be asked before it sends `launch`, which it is after this. */
const LAUNCH_PATIENCE_MS = 250;

export class Starter {
  private configuration: Configuration | undefined;
  private hasAskedForBreakpoints = false;
  private isConfigured = false;
  /** Sets the program going as its configuration asks. */
  private go: (() => Promise<void>) | undefined;

  constructor(
    private readonly parts: Parts,
    /** Those that read the user's init file and printers. */
    private startupCommands: string[],
  ) {}

  get hasAttached(): boolean {
    return this.configuration?.kind === 'attach';
  }

  expectLaunch(): void {
    const ask = async (): Promise<void> => this.askForBreakpoints();
    setTimeout(() => this.parts.turns.inOrder(ask), LAUNCH_PATIENCE_MS);
  }

  private askForBreakpoints(): void {
    if (!this.hasAskedForBreakpoints) this.parts.editor.tell('initialized');
    this.hasAskedForBreakpoints = true;
  }

  launch(request: Request): Promise<void> {
    return this.begin('launch', request, (configuration) => this.start(configuration, request));
  }

  attach(request: Request): Promise<void> {
    return this.begin('attach', request, (configuration) => this.takeHold(configuration, request));
  }

  private async begin(
    kind: Configuration['kind'],
    { args, afterwards }: Request,
    open: (configuration: Configuration) => Promise<void>,
  ): Promise<void> {
    const { editor, session } = this.parts;
    if (this.configuration) throw new LdbError('this session has a program already');
    const configuration = configurationIn(kind, args);
    for (const slip of slipsIn(kind, args)) editor.say(slip);
    session.options.sysroot = configuration.sysroot;
    enter(configuration.cwd);
    await this.runEach(this.startupCommands.splice(0));
    await open(configuration);
    this.configuration = configuration;
    afterwards(async () => {
      if (kind === 'attach')
        editor.tell('capabilities', { capabilities: { supportsRestartRequest: false } });
      this.askForBreakpoints();
      await this.goIfReady();
    });
  }

  /** As with a script, one that fails is reported, and the rest go on. */
  private async runEach(lines: string[]): Promise<void> {
    const { session } = this.parts;
    await Promise.all(
      lines.flatMap((each) => each.split('\n')).map((each) => session.enqueue(each)),
    );
    if (session.status.openBlocks === 0) return;
    session.abandonBlock();
    throw new LdbError('a block in commands has no end');
  }

  private async openTerminal({ terminal: kind }: Configuration, cancelled: AbortSignal) {
    const { editor, session, terminal } = this.parts;
    if (kind && editor.can('supportsRunInTerminalRequest'))
      await terminal.open(kind, session.status.name ?? 'ldb', cancelled);
  }

  private async start(configuration: Configuration, { cancelled }: Request): Promise<void> {
    const { session, turns, terminal, breakpoints, stops } = this.parts;
    const { program, launcher = '', commands, noDebug } = configuration;
    const last = this.configuration;
    const isNew = (name: keyof Configuration): boolean =>
      !isDeepStrictEqual(configuration[name], last?.[name]);
    stops.reset();
    await turns.whenStopped(async () => {
      await breakpoints.takeBack();
      const isOther = isNew('program') || isNew('cwd');
      if (isOther || isNew('launcher'))
        await session.open({ ...(isOther && { program }), job: { launcher }, staysStopped: true });
    });
    // What the user has since set in the console holds, unless the configuration has changed.
    if (!last || isNew('args') || isNew('env') || isNew('cwd'))
      session.prepareRun(configuration.args, environmentFor(configuration, last));
    if (isNew('commands')) await this.runEach(commands);
    if (noDebug)
      await this.parts.commands.run(['handle all nostop noprint'], { wants: () => true });
    await this.openTerminal(configuration, cancelled);
    session.options.input = terminal.isOpen ? 'terminal' : 'none';
    await turns.whenStopped(async () => {
      await session.start();
      breakpoints.obstacle = noDebug ? 'the program is being run without debugging' : undefined;
      await breakpoints.plantAll();
    });
    this.go = () => this.run(configuration);
  }

  private async run({ stopOnEntry, noDebug }: Configuration): Promise<void> {
    const { session, turns, stops, commands } = this.parts;
    const stopsAtEntry = stopOnEntry && !noDebug;
    const hasMain = stopsAtEntry && attempt(() => session.views.destinationOf('main'));
    stops.isEntry = () => false;
    if (hasMain) {
      const terms = { isTemporary: true, tag: ENTRY_TAG };
      const plant = () => session.plant({ kind: 'code', location: 'main' }, terms);
      const number = await turns.whenStopped(plant);
      stops.isEntry = (hit) => hit.includes(number);
    } else if (stopsAtEntry) {
      await commands.run(['starti']);
      const { stop } = session.status;
      stops.isEntry = () => session.status.stop === stop;
    }
    this.tellProcess('launch');
    if (stopsAtEntry && !hasMain) this.stay();
    else await resume(this.parts, 'c');
  }

  private async takeHold(configuration: Configuration, { args, cancelled }: Request) {
    const { session, turns, breakpoints } = this.parts;
    const { program, commands, stopOnEntry } = configuration;
    const target = await targetIn(args);
    const open = () => session.open({ ...target, program, staysStopped: true });
    const wasRunning = await turns.whenStopped(open);
    await this.runEach(commands);
    if (session.status.process?.wasStarted && session.status.process.canWait)
      await this.openTerminal(configuration, cancelled);
    await turns.whenStopped(() => {
      breakpoints.obstacle = undefined;
      return breakpoints.plantAll();
    });
    this.go = async () => {
      this.tellProcess('attach');
      breakpoints.tellOfInherited();
      const staysStopped = stopOnEntry ?? !wasRunning;
      if (staysStopped || session.status.state !== 'stopped') this.stay();
      else await resume(this.parts, 'c');
    };
  }

  /** Has the editor told of the stop that the program is at, or of its end. */
  private stay(): void {
    this.parts.stops.shown = 'running';
    this.parts.catchUpSoon();
  }

  private tellProcess(startMethod: 'launch' | 'attach'): void {
    const { editor, session } = this.parts;
    const { program, process } = session.status;
    if (!program || !process) return;
    editor.tell('process', {
      name: program.path,
      startMethod,
      ...(process.pid > 0 && { systemProcessId: process.pid }),
    });
  }

  configurationDone({ afterwards }: Request): void {
    this.isConfigured = true;
    afterwards(() => this.goIfReady());
  }

  private async goIfReady(): Promise<void> {
    const { go, parts } = this;
    if (!go || !this.isConfigured) return;
    this.go = undefined;
    try {
      await parts.turns.whenStopped(() => parts.threads.refresh());
      await go();
    } catch (error) {
      this.stay();
      throw error;
    }
  }

  async restart(request: Request): Promise<void> {
    const { parts, configuration: last } = this;
    if (last?.kind !== 'launch') throw new LdbError('only a program that was launched can restart');
    const given = request.args.object('arguments');
    const configuration = given.names.length > 0 ? configurationIn('launch', given) : last;
    if (configuration.cwd !== last.cwd) enter(configuration.cwd);
    const { stops, editor, threads } = parts;
    const wasStopped = stops.shown === 'stopped';
    stops.reset();
    await halt(parts);
    try {
      await this.start(configuration, request);
    } catch (error) {
      request.afterwards(() => this.stay());
      throw error;
    }
    this.configuration = configuration;
    request.afterwards(() => {
      const threadId = threads.idOf(stops.focus);
      if (wasStopped) editor.tell('continued', { threadId, allThreadsContinued: true });
      return this.goIfReady();
    });
  }
}

function enter(folder: string | undefined): void {
  try {
    if (folder) process.chdir(folder);
  } catch (error) {
    throw new LdbError(`cannot enter ${folder}: ${systemCause(error)}`);
  }
}

/** It also undoes what the last configuration did. */
function environmentFor({ env, cwd }: Configuration, last: Configuration | undefined) {
  const inherited = inheritedEnvironment();
  const changes = new Map([...(last?.env.keys() ?? [])].map((name) => [name, inherited.get(name)]));
  if (cwd) changes.set('PWD', process.cwd());
  return new Map([...changes, ...env]);
}
