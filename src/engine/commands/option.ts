// What an option of `set` and `show` is.

import { LdbError } from '../../base/errors.ts';
import type { Settings } from '../settings/settings.ts';
import type { CommandNeeds } from './command.ts';

export interface Option {
  /** A name may be two words. Case does not matter. */
  names: string[];
  usage: string;
  summary: string;
  get?(parts: CommandNeeds): string;
  set(parts: CommandNeeds, text: string): Promise<void> | void;
}

export function choiceOption<K extends keyof Settings>(
  names: string[],
  key: K,
  choices: Record<string, Settings[K]>,
  summary: string,
): Option {
  const usage = Object.keys(choices).join('|');
  return {
    names,
    usage,
    summary,
    get: ({ settings }) =>
      Object.keys(choices).find((word) => choices[word] === settings[key]) ?? '',
    async set(parts, text) {
      const { settings, debuggee } = parts;
      if (!Object.hasOwn(choices, text)) throw new LdbError(`usage: set ${names[0]} ${usage}`);
      settings[key] = choices[text] as Settings[K];
      debuggee.process?.forgetStacks();
      await debuggee.sendPolicy();
    },
  };
}

export const AUTO_ON_OFF = { auto: 'auto', on: 'on', off: 'off' } as const;
