// The PostScript interpreter. It keeps its own execution stack, so that it can wait for memory or
// for a call in the target, and runs without awaiting for as long as it need not.

import { Abandoned, LdbError, Unavailable } from '../base/errors.ts';
import { breathe, Pending } from '../base/pending.ts';
import { Dict, Name, Operator, PsArray, PsError, Source, type Value } from './objects.ts';
import { Pretty } from './pretty.ts';
import { Scanner } from './scanner.ts';

const OPERAND_LIMIT = 1 << 21;
const EXECUTION_LIMIT = 20_000;
/** After this many steps, a long run lets the event loop turn, and checks for Ctrl-C. */
const STEPS_PER_BURST = 1 << 17;
export const DEFAULT_STEP_LIMIT = 50_000_000;
/** Looking this up loads the part of the library that start-up leaves out. */
export const REST_OF_LIBRARY = '$RestOfLibrary';

/** An entry of the execution stack: a procedure or a loop that is running. When its items run out,
 * `again` may load it for another round. */
export class Activity {
  index = 0;

  constructor(
    public items: Value[],
    readonly kind: 'procedure' | 'text' | 'loop' | 'stopped' = 'procedure',
    readonly again?: (activity: Activity) => boolean,
  ) {}
}

export class Interpreter {
  readonly operands: Value[] = [];
  readonly activities: Activity[] = [];
  output = new Pretty();
  /** Checked now and then; it throws to end the run. */
  checkCancelled: () => void = () => {};
  /** Set when the program was not written by the user, who then must not hear of PostScript: its
   * errors all get this message, and go past the handlers in errordict. */
  disguise: string | undefined;
  private current: Value = null;

  /** The first two dictionaries are systemdict and userdict. */
  constructor(readonly dictionaries: Dict[]) {}

  /** An interpreter with the same definitions, free to run while this one waits. */
  clone(): Interpreter {
    const clone = new Interpreter([...this.dictionaries]);
    clone.checkCancelled = this.checkCancelled;
    return clone;
  }

  find(name: Value): Value | undefined {
    for (let i = this.dictionaries.length - 1; i >= 0; i--) {
      const value = this.dictionaries[i]?.get(name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  load(name: string): Value {
    let value = this.find(name);
    if (value === undefined) {
      this.find(REST_OF_LIBRARY);
      value = this.find(name);
    }
    if (value === undefined) throw new PsError('undefined', `${name} is undefined`);
    return value;
  }

  scanner(text: string): Scanner {
    return new Scanner(text, (name) => this.load(name));
  }

  begin(activity: Activity): void {
    if (this.activities.length >= EXECUTION_LIMIT) throw new PsError('execstackoverflow');
    this.activities.push(activity);
  }

  /** Arranges for an object to be executed next, as `exec` does. */
  schedule(value: Value): void {
    if (value instanceof PsArray && value.executable) this.begin(new Activity(value.items));
    else if (value instanceof Source) this.scheduleText(this.scanner(value.text));
    else this.begin(new Activity([value]));
  }

  private scheduleText(scanner: Scanner): void {
    const nextToken = (activity: Activity): boolean => {
      const token = scanner.next();
      if (token !== undefined) activity.items = [token];
      return token !== undefined;
    };
    this.begin(new Activity([], 'text', nextToken));
  }

  /** Unwinds to the innermost `stopped`; false if there is none. */
  stop(): boolean {
    const index = this.activities.findLastIndex((activity) => activity.kind === 'stopped');
    this.activities.length = Math.max(index, 0);
    if (index >= 0) this.operands.push(true);
    return index >= 0;
  }

  async run(value: Value, ...operands: Value[]): Promise<void> {
    this.operands.push(...operands);
    this.schedule(value);
    await this.finish();
  }

  /** Runs text; an error then names its file, if it has one, and line. */
  async runText(text: string, file?: string): Promise<void> {
    const scanner = this.scanner(text);
    this.scheduleText(scanner);
    try {
      await this.finish();
    } catch (error) {
      if (!(error instanceof LdbError) || file === undefined) throw error;
      throw new LdbError(`${file}:${scanner.line}: ${error.message}`);
    }
  }

  /** Runs without awaiting. If it needs memory it throws Pending, to be run again from the
   * start. */
  runNow(program: string | PsArray): void {
    this.schedule(typeof program === 'string' ? new Source(program) : program);
    for (let steps = 0; this.activities.length > 0; steps += STEPS_PER_BURST) {
      const wait = this.burst();
      if (wait) throw new Pending(wait);
      if (steps > DEFAULT_STEP_LIMIT) throw new LdbError('the PostScript does not finish');
    }
  }

  private async finish(): Promise<void> {
    try {
      for (let steps = 0; this.activities.length > 0; ) {
        const wait = this.burst();
        if (wait) {
          await wait.catch((error: unknown) => this.fail(error));
        } else if (this.activities.length > 0) {
          steps += STEPS_PER_BURST;
          await this.yieldToEventLoop(steps);
        }
      }
    } finally {
      this.activities.length = 0;
    }
  }

  private async yieldToEventLoop(steps: number): Promise<void> {
    const limit = Number(this.find('$StepLimit') ?? DEFAULT_STEP_LIMIT);
    if (steps > limit) {
      throw new Abandoned(`PostScript ran past ${limit} steps; raise $StepLimit if it needs more`);
    }
    await breathe();
    this.checkCancelled();
  }

  /** Executes until it is done, has something to wait for, or owes the event loop a turn. */
  private burst(): Promise<unknown> | undefined {
    const { activities } = this;
    for (let steps = 0; steps < STEPS_PER_BURST; steps++) {
      const activity = activities[activities.length - 1];
      if (!activity) break;
      try {
        if (activity.index < activity.items.length) {
          const item = activity.items[activity.index++] as Value;
          // A call in last place replaces its caller, so that tail recursion needs no stack.
          if (activity.index === activity.items.length && !activity.again) activities.pop();
          const wait = this.execute(item);
          if (wait) return wait;
        } else if (activity.again?.(activity)) {
          activity.index = 0;
        } else {
          activities.pop();
        }
        if (this.operands.length > OPERAND_LIMIT) this.overflow();
      } catch (thrown) {
        if (thrown instanceof Pending) {
          this.schedule(this.current);
          return thrown.ready;
        }
        this.fail(thrown);
      }
    }
    return undefined;
  }

  private overflow(): never {
    this.operands.length = 0;
    throw new PsError('stackoverflow');
  }

  private execute(item: Value): Promise<void> | undefined {
    let value = item;
    if (item instanceof Name && item.executable) {
      this.current = item;
      value = this.load(item.text);
      if ((value instanceof PsArray || value instanceof Name) && value.executable) {
        this.schedule(value);
        return undefined;
      }
    }
    if (value instanceof Operator) {
      this.current = value;
      return value.run(this);
    }
    if (value instanceof Source) this.schedule(value);
    else this.operands.push(value);
    return undefined;
  }

  /** Runs errordict's handler for an error; without one, notes it in $error and stops. */
  private fail(error: unknown): void {
    if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
    const name = error instanceof PsError ? error.errorName : 'invalidaccess';
    if (error.message === name && this.current instanceof Operator) {
      error.message = `${name} in ${this.current.name}`;
    }
    // What `Fail` says is already in the user's terms.
    if (this.disguise && error instanceof PsError && name !== 'failure')
      error.message = this.disguise;
    const [systemdict] = this.dictionaries;
    const handlers = systemdict?.get('errordict');
    const record = systemdict?.get('$error');
    const handler = handlers instanceof Dict && !this.disguise ? handlers.get(name) : undefined;
    if (handler !== undefined && this.activities.length < EXECUTION_LIMIT) {
      this.operands.push(this.current);
      this.schedule(handler);
      return;
    }
    if (record instanceof Dict) {
      record.define({
        newerror: true,
        errorname: new Name(name),
        command: this.current,
        message: error instanceof Unavailable ? error.brief : error.message,
      });
    }
    if (!this.stop()) throw error;
  }
}
