// What the soak does to a program at random, wherever that program runs.

import type { Choices } from '../random.ts';
import { Driver } from './driver.ts';
import type { Subject } from './subjects.ts';

/** The subjects' own signals, which would otherwise stop them. */
export const HANDLING = 'handle SIGSEGV SIGTRAP nostop noprint pass';
/** How long a breakpoint is given to become busy enough for a patch. */
const UNTIL_BUSY_MS = 40;
const STEPS = ['n', 'n 3', 's', 's 4', 'si', 'si 20', 'ni 5', 'finish'];
const LONG_ENOUGH_MS = 150;

/** How often an action is chosen, beside the others; and the action. */
export type Weighted = [number, () => Promise<unknown>];

export abstract class Actions {
  protected readonly givingUp = new AbortController();
  protected driver: Driver;
  protected watchKinds = ['watch', 'watch', 'rwatch', 'awatch'];

  constructor(
    protected readonly subject: Subject,
    protected readonly choices: Choices,
    protected readonly log: (line: string) => void,
  ) {
    this.driver = this.newDriver();
  }

  /** Those that depend on where the program runs. */
  protected abstract ownActions(): Weighted[];

  protected newDriver(): Driver {
    return new Driver(this.log, this.givingUp.signal);
  }

  private async call(): Promise<void> {
    const [expression, value] = this.choices.pick(this.subject.calls);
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
  protected async suspendCall(): Promise<boolean> {
    const { called } = this.subject;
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
    const { watches } = this.subject;
    if (watches.length === 0 || this.watchKinds.length === 0) return;
    await this.driver.command(`set can-use-hw-watchpoints ${this.choices.below(2)}`);
    const kind = this.choices.pick(this.watchKinds);
    await this.driver.command(`${kind} ${this.choices.pick(watches)}`);
    await this.driver.command('c', 5 + this.choices.below(60));
  }

  private async chooseThread(): Promise<void> {
    const threads = await this.driver.parts.debuggee.live().wire.threads();
    await this.driver.command(`thread ${this.choices.pick(threads).number}`);
  }

  /** Runs the program with nothing but breakpoints that let it pass, so that they are patched. */
  protected async letPass(): Promise<void> {
    const { choices, driver, subject } = this;
    if (choices.chance(70)) await driver.command('d *');
    for (let left = 1 + choices.below(3); left > 0; left--) {
      const command = choices.pick(subject.passing);
      await driver.command(command);
      const skips = choices.pick([30, 200, 1000, 100_000]);
      if (/^b \w+$/.test(command)) await driver.command(`ignore $bpnum ${skips}`);
    }
    for (let left = 1 + choices.below(3); left > 0; left--)
      await driver.command('c', 10 + choices.below(UNTIL_BUSY_MS));
  }

  private act(): Promise<unknown> {
    const { choices, driver } = this;
    const { breakpoints, traces } = this.subject;
    const actions: Weighted[] = [
      [8, () => driver.command('c', choices.below(25))],
      [5, () => driver.command(`b ${choices.pick(breakpoints)}`)],
      [1, () => driver.command(`trace ${choices.pick(traces)}`)],
      [1, () => driver.command('d *')],
      [5, () => driver.command(choices.pick(STEPS), LONG_ENOUGH_MS)],
      [2, () => this.chooseThread()],
      [3, () => this.call()],
      [1, () => this.unwind()],
      [2, () => this.watch()],
      ...this.ownActions(),
    ];
    return choices.pick(actions.flatMap(([weight, act]) => choices.times(weight, () => act)))();
  }

  protected async actAtRandom(beforeEach = (): void => {}): Promise<void> {
    for (let left = 4 + this.choices.below(12); left > 0; left--) {
      beforeEach();
      await this.act();
      if (this.driver.status !== undefined)
        throw new Error(`it ended too soon, with ${this.driver.status}`);
    }
  }

  close(): Promise<void> {
    return this.driver.session.close();
  }
}
