// A round of the soak on a guest's kernel, where the stand-alone tracer attaches to the program.

import { once } from 'node:events';
import { constants } from 'node:os';
import { text } from 'node:stream/consumers';
import type { Guest, GuestProcess } from '../guest/guest.ts';
import type { Kernel } from '../guest/kernels.ts';
import { type Choices, seeded } from '../random.ts';
import { Actions, HANDLING, type Weighted } from './actions.ts';
import { FROM_OUTSIDE } from './run.ts';
import { scramble } from './soak.ts';
import { busy, type Subject } from './subjects.ts';

class GuestRound extends Actions {
  private readonly program: GuestProcess;

  constructor(
    private readonly guest: Guest,
    kernel: Kernel,
    subject: Subject,
    choices: Choices,
    log: (line: string) => void,
  ) {
    super(subject, choices, log);
    this.watchKinds = kernel.watchKinds;
    this.program = guest.run(subject.command);
  }

  private async attach(): Promise<void> {
    const address = await this.guest.nub('-p', String(await this.program.pid.promise));
    await this.driver.command(`target ${this.subject.command[0]}`);
    await this.driver.command(`connect ${address}`);
    await this.driver.command(HANDLING);
  }

  private async attachAgain(): Promise<void> {
    await this.driver.command('detach');
    await this.close();
    this.driver = this.newDriver();
    await this.attach();
  }

  private async sendSignal(): Promise<void> {
    this.program.kill(FROM_OUTSIDE);
    this.program.write('!');
  }

  protected ownActions(): Weighted[] {
    return [
      [2, () => this.sendSignal()],
      [1, () => this.attachAgain()],
    ];
  }

  async play(): Promise<void> {
    const { program } = this;
    const expected = await this.guest.run(this.subject.command).end().status.promise;
    await once(program, 'readable');
    const output = text(program).then((written) => this.log(`it wrote ${JSON.stringify(written)}`));
    try {
      await this.attach();
      await this.actAtRandom();
      if (this.choices.chance(15)) await this.suspendCall();
      await this.driver.command('detach');
      program.end();
      const status = await program.status.promise;
      if (status !== expected) throw new Error(`its status is ${status}, and alone ${expected}`);
    } finally {
      program.kill(constants.signals.SIGKILL);
      await Promise.all([this.close(), output]);
    }
  }
}

/** `program` is a build of busy.c. Gives nothing if all went well, and otherwise the transcript. */
export async function guestRound(
  guest: Guest,
  kernel: Kernel,
  program: string,
  seed: number,
): Promise<string | undefined> {
  const choices = seeded(scramble(seed));
  const subject = busy(choices, [program], 'tracer', false);
  // A guest has no shell to spawn.
  const leftOut = ['children', ...kernel.disturbed];
  subject.command = subject.command.map((word) => (leftOut.includes(word) ? 'compute' : word));
  const lines = [subject.command.join(' ')];
  await guest.copy(program);
  try {
    await new GuestRound(guest, kernel, subject, choices, (line) => lines.push(line)).play();
    return undefined;
  } catch (error) {
    return [`seed ${seed}: ${Object(error).message}`, ...lines].join('\n  ');
  }
}
