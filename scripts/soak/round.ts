// One round of the soak: a seeded sequence of what users do, to a program that must not notice.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { packageFile } from '../../src/base/paths.ts';
import { dial } from '../../src/wire/nub/dial.ts';
import { socketOf } from '../../src/wire/nub/sessions.ts';
import type { Choices } from '../random.ts';
import { Actions, HANDLING, type Weighted } from './actions.ts';
import type { Outcome, Run } from './run.ts';
import type { Host } from './subjects.ts';

const EVENTS = [
  'syscall',
  'syscall',
  'syscall read write futex',
  'syscall poll ppoll epoll_wait pselect6 clock_nanosleep rt_sigsuspend rt_sigreturn',
  'signal',
  'fork',
  'vfork',
];

export class Round extends Actions {
  constructor(
    private readonly run: Run,
    choices: Choices,
    private readonly host: Host,
    /** Whether ldb starts the program, and does not attach to it. */
    private readonly isStarted: boolean,
    log: (line: string) => void,
  ) {
    super(run.subject, choices, log);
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

  private async catchEvents(): Promise<void> {
    if (this.host === 'linked') return;
    const { choices, driver } = this;
    await driver.command(`catch ${choices.pick(EVENTS)}${choices.chance(50) ? ' if 0' : ''}`);
    for (let left = choices.below(6); left > 0; left--)
      await driver.command('c', choices.below(25));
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

  protected ownActions(): Weighted[] {
    return [
      [2, () => this.catchEvents()],
      [this.host === 'tracer' ? 7 : 0, () => this.letPass()],
      [2, async () => this.run.sendSignal()],
      [1, () => this.loseDebugger()],
      [1, () => this.attachAgain()],
    ];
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
    await this.actAtRandom(() => this.run.feedLine());
    return this.end();
  }

  /** Ends the program, whatever state a failure has left it and its nub in. */
  async abandon(): Promise<void> {
    this.givingUp.abort();
    const dialled = await dial(socketOf(this.run.pid)).catch(() => undefined); // it may have no nub
    await dialled?.connection.request('RELEASE', 0).catch(() => {}); // or that may just have gone
    dialled?.connection.close('ended');
  }
}
