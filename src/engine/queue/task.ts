// A command under way. One whose call is suspended is parked: the prompt comes back without it.

import { type Deferred, deferred } from '../../base/pending.ts';
import { type Context, OUTERMOST } from './context.ts';

export class Task {
  private pause: Deferred<boolean> = deferred();
  private isOver = false;

  constructor(
    /** Where the command was written, to go before any error: `FILE:LINE: `. */
    readonly origin = '',
    readonly context: Context = OUTERMOST,
  ) {}

  /** Until it has ended, with its success, or has parked. */
  get settled(): Promise<boolean> {
    return this.pause.promise;
  }

  end(succeeded: boolean): void {
    this.isOver = true;
    this.pause.resolve(succeeded);
  }

  park(): void {
    this.pause.resolve(true);
  }

  unpark(): void {
    if (!this.isOver) this.pause = deferred();
  }
}
