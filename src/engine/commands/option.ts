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
  /** In the place of `get`, for what is more than one value. */
  show?(parts: CommandNeeds, text: string): Promise<void> | void;
  /** What may follow the name after `show`. */
  showUsage?: string;
  set?(parts: CommandNeeds, text: string): Promise<void> | void;
}

/** Takes each of GDB's words for on and off. */
export function isOn(text: string): boolean {
  if (['', 'on', '1', 'yes', 'enable'].includes(text)) return true;
  if (['off', '0', 'no', 'disable'].includes(text)) return false;
  throw new LdbError(`the value must be on or off, not ${text}`);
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
      const { settings, group } = parts;
      if (!Object.hasOwn(choices, text)) throw new LdbError(`usage: set ${names[0]} ${usage}`);
      settings[key] = choices[text] as Settings[K];
      for (const { debuggee } of group.all) debuggee.process?.forgetStacks();
      await group.each(({ debuggee }) => debuggee.sendPolicy());
    },
  };
}

export const AUTO_ON_OFF = { auto: 'auto', on: 'on', off: 'off' } as const;
