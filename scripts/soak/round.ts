// One round of the soak: a seeded sequence of what users do, to a program that must not notice.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { packageFile } from '../../src/base/paths.ts';
import { dial } from '../../src/wire/nub/dial.ts';
import { socketOf } from '../../src/wire/nub/sessions.ts';
import type { Choices } from '../random.ts';
import { Driver } from './driver.ts';
import type { Outcome, Run } from './run.ts';
import type { Host } from './subjects.ts';

/** The subjects' own signals, which would otherwise stop them. */
const HANDLING = 'handle SIGSEGV SIGTRAP nostop noprint pass';
const STEPS = ['n', 'n 3', 's', 's 4', 'si', 'si 20', 'ni 5', 'finish'];
const EVENTS = [
  'syscall',
  'syscall',
  'syscall read write futex',
  'syscall poll ppoll epoll_wait pselect6 clock_nanosleep rt_sigsuspend rt_sigreturn',
  'signal',
  'fork',
  'vfork',
];
const LONG_ENOUGH_MS = 150;

export class Round {
  private readonly givingUp = new AbortController();
  private driver: Driver;

  constructor(
    private readonly run: Run,
    private readonly choices: Choices,
    private readonly host: Host,
    /** Whether ldb starts the program, and does not attach to it. */
    private readonly isStarted: boolean,
    private readonly log: (line: string) => void,
  ) {
    this.driver = this.newDriver();
  }

  private newDriver(): Driver {
    return new Driver(this.log, this.givingUp.signal);
  }

  private async begin(): Promise<void> {
    const { run, driver } = this;
    await driver.command(HANDLING);
    if (this.isStarted) {
      const [program, ...args] = run.subject.command;
      await driver.command(`target ${program}`);
      driver.parts.debuggee.arguments = args;
      await driver.command(`starti < ${run.inputPath} > ${run.outputPath}`);
      run.pid = driver.parts.debuggee.live().pid;
      do await driver.command('c', 20);
      while (!run.isReady);
    } else if (this.host === 'linked') {
      const { stderr } = await run.start('--pause--');
      await once(stderr ?? process.stdin, 'data');
      await driver.command(`connect ${socketOf(run.pid)}`);
      while (!run.isReady) await driver.command('c', 5);
    } else {
      await (this.host === 'gdbserver' ? run.startForGdbserver() : run.start());
      await run.untilReady();
      await this.attach();
    }
  }

  private async attach(): Promise<void> {
    const { driver, run } = this;
    if (this.host !== 'gdbserver') return void (await driver.command(`attach ${run.pid}`));
    await driver.command(`target ${run.subject.command[0]}`);
    await driver.command(`remote | exec gdbserver --once --attach - ${run.pid}`);
  }

  private async call(): Promise<void> {
    const [expression, value] = this.choices.pick(this.run.subject.calls);
    const records = await this.driver.command(`p ${expression}`);
    for (const record of records) {
      if (record.type === 'value' && record.text !== value)
        throw new Error(`${expression} is ${record.text}, and should be ${value}`);
    }
    await this.finishCalls();
  }

  /** Unwinding a call that is in a signal's handler or holds a lock would be the user's harm. */
  private async finishCalls(): Promise<void> {
    const { driver } = this;
    if (driver.depth > 0) await driver.command('d *');
    while (driver.depth > 0) await driver.command('c');
  }

  /** Leaves a call suspended at its start, or none. */
  private async suspendCall(): Promise<boolean> {
    const { called } = this.run.subject;
    if (!called) return false;
    await this.driver.command('d *');
    await this.driver.command(`tbreak ${called}`);
    await this.driver.command(`p ${called}(1)`);
    return this.driver.depth > 0;
  }

  private async unwind(): Promise<void> {
    if (await this.suspendCall()) await this.driver.command('unwind');
  }

  private async watch(): Promise<void> {
    const { watches } = this.run.subject;
    if (watches.length === 0) return;
    await this.driver.command(`set can-use-hw-watchpoints ${this.choices.below(2)}`);
    const kind = this.choices.pick(['watch', 'watch', 'rwatch', 'awatch']);
    await this.driver.command(`${kind} ${this.choices.pick(watches)}`);
    await this.driver.command('c', 5 + this.choices.below(60));
  }

  private async catchEvents(): Promise<void> {
    if (this.host === 'linked') return;
    const { choices, driver } = this;
    await driver.command(`catch ${choices.pick(EVENTS)}${choices.chance(50) ? ' if 0' : ''}`);
    for (let left = choices.below(6); left > 0; left--)
      await driver.command('c', choices.below(25));
  }

  private async chooseThread(): Promise<void> {
    const threads = await this.driver.parts.debuggee.live().wire.threads();
    await this.driver.command(`thread ${this.choices.pick(threads).number}`);
  }

  /** A real ldb takes the program over, and is killed in the middle of whatever it is doing. */
  private async killRealDebugger(): Promise<void> {
    const lines = this.choices.times(500, () => this.choices.pick(['c', 'si']));
    const args = ['--batch', '-x', `connect ${socketOf(this.run.pid)}`];
    const ldb = spawn(
      process.execPath,
      [packageFile('dist/ldb.cjs'), ...args, ...lines.flatMap((line) => ['-x', line])],
      { stdio: ['ignore', 'pipe', 'ignore'] },
    );
    ldb.stdout.once('data', () => setTimeout(() => ldb.kill('SIGKILL'), this.choices.below(8)));
    const deadline = setTimeout(() => ldb.kill('SIGKILL'), 1500);
    await once(ldb, 'exit');
    clearTimeout(deadline);
  }

  private async loseDebugger(): Promise<void> {
    if (this.host === 'gdbserver') return; // it keeps nothing for the next debugger
    const { choices, run } = this;
    const displace = async (): Promise<void> =>
      (await dial(socketOf(run.pid))).connection.close('lost');
    await this.driver.lose(choices.pick(['c', 'c', 'n 50', 'si 500']), choices.below(15), displace);
    if (choices.chance(8)) await this.killRealDebugger();
    this.driver = this.newDriver();
    await this.driver.command(`resume ${run.pid}`, 40);
    // An interrupt that comes early cancels the command itself.
    while (!this.driver.session.status.process) await this.driver.command(`resume ${run.pid}`, 500);
  }

  private tracerId(): number {
    const status = readFileSync(`/proc/${this.run.pid}/status`, 'utf8');
    return Number(/TracerPid:\s*(\d+)/.exec(status)?.[1]);
  }

  private async detach(): Promise<void> {
    const { choices } = this;
    if (choices.chance(15)) await this.suspendCall();
    if (this.host !== 'tracer' || choices.chance(75)) await this.driver.command('detach');
    else {
      const signal = choices.pick(['SIGTERM', 'SIGHUP']);
      const tracer = this.tracerId();
      const isInCall = this.driver.depth > 0;
      await this.driver.lose(isInCall ? 't' : 'c', choices.below(15), async () => {
        this.log(`(the tracer gets ${signal})`);
        process.kill(tracer, signal);
        while (!this.run.hasEnded && this.tracerId()) await pause(1);
      });
    }
  }

  private async attachAgain(): Promise<void> {
    if (this.isStarted || this.host === 'linked') return;
    await this.detach();
    await this.driver.session.close();
    this.driver = this.newDriver();
    await this.driver.command(HANDLING);
    await this.attach();
  }

  private act(): Promise<unknown> {
    const { choices, driver } = this;
    const { breakpoints, traces } = this.run.subject;
    const actions: [number, () => Promise<unknown>][] = [
      [8, () => driver.command('c', choices.below(25))],
      [5, () => driver.command(`b ${choices.pick(breakpoints)}`)],
      [1, () => driver.command(`trace ${choices.pick(traces)}`)],
      [1, () => driver.command('d *')],
      [5, () => driver.command(choices.pick(STEPS), LONG_ENOUGH_MS)],
      [2, () => this.chooseThread()],
      [3, () => this.call()],
      [1, () => this.unwind()],
      [2, () => this.watch()],
      [2, () => this.catchEvents()],
      [2, async () => this.run.sendSignal()],
      [1, () => this.loseDebugger()],
      [1, () => this.attachAgain()],
    ];
    return choices.pick(actions.flatMap(([weight, act]) => choices.times(weight, () => act)))();
  }

  private async end(): Promise<Outcome> {
    const { run } = this;
    if (!this.isStarted && this.choices.chance(80)) {
      await this.detach();
      return run.outcome();
    }
    await this.driver.command('d *');
    run.endInput();
    while (this.driver.status === undefined) await this.driver.command('c');
    return this.isStarted ? { output: run.output, status: this.driver.status } : run.outcome();
  }

  async play(): Promise<Outcome> {
    await this.begin();
    for (let left = 4 + this.choices.below(12); left > 0; left--) {
      this.run.feedLine();
      await this.act();
      if (this.driver.status !== undefined)
        throw new Error(`it ended too soon, with ${this.driver.status}`);
    }
    return this.end();
  }

  close(): Promise<void> {
    return this.driver.session.close();
  }

  /** Ends the program, whatever state a failure has left it and its nub in. */
  async abandon(): Promise<void> {
    this.givingUp.abort();
    const dialled = await dial(socketOf(this.run.pid)).catch(() => undefined); // it may have no nub
    await dialled?.connection.request('RELEASE', 0).catch(() => {}); // or that may just have gone
    dialled?.connection.close('ended');
  }
}
