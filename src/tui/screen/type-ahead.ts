// Telling a key that was typed with the present stop in view from one that was typed before it.

import type { StopReason } from '../../engine/index.ts';

/** A key that comes this soon after a signal was typed before the user could have seen it. */
const REACTION_MS = 500;
/** A key that is held down repeats at least this often. */
const REPEAT_MS = 100;
/** So many repeats in a row show that the key is held down. */
const HELD_REPEATS = 4;

/** A key's arrival. */
export interface Keystroke {
  /** How many surprises the user had seen by then. */
  surprisesSeen: number;
}

/** A surprise is a stop that no step asked for, the program's end, or Ctrl-C. */
export class TypeAhead {
  /** How many of the surprises were signals or Ctrl-C. */
  alarms = 0;
  private surprises = 0;
  private signalTime = Number.NEGATIVE_INFINITY;
  private last = { name: '', time: 0, repeats: 0, surprisesSeen: 0 };

  noteSurprise(reason: StopReason | 'exit'): void {
    this.surprises++;
    if (reason === 'signal' || reason === 'interrupt') this.alarms++;
    this.signalTime = reason === 'signal' ? performance.now() : Number.NEGATIVE_INFINITY;
  }

  /** To be called as each key arrives. The repeats of a held key count as of its first press. */
  noteKey(name: string): Keystroke {
    const time = performance.now();
    const { last } = this;
    const repeats = name === last.name && time - last.time < REPEAT_MS ? last.repeats + 1 : 0;
    const isBlind = time - this.signalTime < REACTION_MS;
    const seen = isBlind ? this.surprises - 1 : this.surprises;
    const surprisesSeen = repeats >= HELD_REPEATS ? last.surprisesSeen : seen;
    this.last = { name, time, repeats, surprisesSeen };
    return { surprisesSeen };
  }

  /** As if a key were typed now by a user who has seen everything. */
  get now(): Keystroke {
    return { surprisesSeen: this.surprises };
  }

  /** Whether there has been a surprise that the key's typist had not seen. */
  isOvertaken({ surprisesSeen }: Keystroke): boolean {
    return surprisesSeen < this.surprises;
  }
}
