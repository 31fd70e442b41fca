// When each piece of work may use the engine.
//
// Requests are served one at a time, in the order in which they came. Each then waits for its turn
// in the engine's queue, which a command that runs the program holds until the program stops. So
// once the program has been running long, a request either goes ahead without a turn or is refused.

import { LdbError } from '../../base/errors.ts';
import { deferred } from '../../base/pending.ts';
import type { Session } from '../../engine/index.ts';

export class NotStopped extends LdbError {
  constructor() {
    super('the program is running; pause it first');
  }
}

export class Turns {
  /** Tells the editor of all that has happened. Every turn begins with it. */
  catchUp: () => Promise<void> = async () => {};
  private last: Promise<void> = Promise.resolve();
  private isWorking = false;

  constructor(private readonly session: Session) {}

  /** Runs a step, which must not fail, once each earlier one has ended or has called `release`. */
  inOrder(step: (release: () => void) => Promise<void>): void {
    this.last = this.last.then(() => new Promise((release) => void step(release).then(release)));
  }

  whenStopped<T>(work: () => Promise<T> | T): Promise<T> {
    return this.inTurn(work, () => {
      throw new NotStopped();
    });
  }

  atAnyTime<T>(work: () => Promise<T> | T): Promise<T> {
    return this.inTurn(work, work);
  }

  /** Ends the work that has its turn now, but never stops the program for its sake. */
  cancel(): void {
    if (this.isWorking) this.session.interrupt();
  }

  /** Does `work` in its turn, unless the program has been running long before that comes. */
  inTurn<T>(work: () => Promise<T> | T, whileRunning: () => Promise<T> | T): Promise<T> {
    const { session } = this;
    const outcome = deferred<T>();
    let begun: Promise<void> | undefined;
    const begin = (job: () => Promise<T>): Promise<void> => {
      stopObserving();
      begun ??= job().then(outcome.resolve, outcome.reject);
      return begun;
    };
    const withTurn = async (): Promise<T> => {
      await this.catchUp();
      this.isWorking = true;
      try {
        return await work();
      } finally {
        this.isWorking = false;
      }
    };
    const look = (): void => {
      if (session.status.isRunningLong) void begin(async () => whileRunning());
    };
    const wait = async (): Promise<void> => {
      // An interrupt drops all that is waiting for a turn.
      while (!begun) await session.inTurn(() => begin(withTurn));
    };
    const stopObserving = session.observe(look);
    look();
    void wait();
    return outcome.promise;
  }
}
