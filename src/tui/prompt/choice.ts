// A question that one key answers, and that keys typed ahead, held down or in a word cannot.

import { deferred } from '../../base/pending.ts';

/** A key answers only after the keyboard has been still for this long. */
const STILLNESS_MS = 350;

export interface Answer {
  key: string;
  meaning: string;
}

export class Choice {
  /** It is shown only once it can be answered. */
  isShown = false;
  private readonly timer: NodeJS.Timeout;
  /** Of the last key since it was shown. */
  private lastKeyTime = Number.NEGATIVE_INFINITY;
  private readonly result = deferred<string | undefined>();

  constructor(
    readonly question: string,
    readonly answers: Answer[],
    shown: () => void,
  ) {
    const show = (): void => {
      this.isShown = true;
      shown();
    };
    this.timer = setTimeout(show, STILLNESS_MS).unref();
  }

  /** The key that was chosen, or undefined if the question was cancelled. */
  get chosen(): Promise<string | undefined> {
    return this.result.promise;
  }

  cancel(): void {
    this.result.resolve(undefined);
  }

  press(key: string): void {
    const time = performance.now();
    const isDeliberate = this.isShown && time - this.lastKeyTime >= STILLNESS_MS;
    if (this.isShown) this.lastKeyTime = time;
    else this.timer.refresh();
    const answer = this.answers.find((each) => each.key === key.toLowerCase());
    if (['Esc', 'Ctrl-C', 'Ctrl-G'].includes(key)) this.cancel();
    else if (answer && isDeliberate) this.result.resolve(answer.key);
  }
}
