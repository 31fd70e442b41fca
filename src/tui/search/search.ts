// Incremental search: the view follows each key, Enter stays there, and Esc goes back.

import type { Question } from '../prompt/prompt.ts';
import { Pattern } from './pattern.ts';

export interface Searchable {
  /** What is highlighted, and what `toMatch` looks for. */
  pattern: Pattern | undefined;
  /** Gives a function that puts the view back as it is now. */
  bookmark(): () => void;
  /** Goes to the next match, or to the one before. False if there is none. */
  toMatch(direction: 1 | -1): boolean;
}

interface Notifier {
  notify(text: string): void;
}

export function toMatch(target: Searchable, direction: 1 | -1, host: Notifier): void {
  if (!target.toMatch(direction))
    host.notify(target.pattern?.failure ?? 'nothing has been searched for');
}

/** With `isUpwards` the next match is higher on the screen. */
export function searchQuestion(target: Searchable, host: Notifier, isUpwards = false): Question {
  const goBack = target.bookmark();
  const earlier = target.pattern;
  const down = isUpwards ? -1 : 1;
  const directions: Record<string, number> = {
    Down: down,
    Up: -down,
    'Ctrl-S': down,
    'Ctrl-R': -down,
  };
  return {
    label: 'search',
    hint: 'a regular expression  ↑↓ other matches  Enter stay  Esc go back',
    changed(text) {
      goBack();
      target.pattern = text ? new Pattern(text) : earlier;
      if (text) toMatch(target, 1, host);
    },
    intercept(key) {
      const direction = directions[key];
      if (direction) toMatch(target, direction > 0 ? 1 : -1, host);
      return !!direction;
    },
    answer(text) {
      const putBack = target.bookmark();
      // An empty answer repeats the last search. Any other stays, and says if it found nothing.
      toMatch(target, 1, host);
      if (text) putBack();
    },
    cancelled() {
      goBack();
      target.pattern = earlier;
    },
  };
}
