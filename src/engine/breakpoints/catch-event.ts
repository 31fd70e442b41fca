// The events that `catch` can name.

import type { Machine } from '../../arch/machine.ts';
import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { suggestion } from '../../base/suggest.ts';
import { EXCEPTION_EVENTS, type ExceptionEvent } from '../../languages/common/runtime.ts';
import { ALL_SIGNALS, parseSignal, signalName } from '../settings/signals.ts';

export type CatchEvent =
  | { kind: 'fork' | 'vfork' | 'exec' }
  | { kind: 'signal'; numbers: number[] }
  /** Without numbers, every system call. */
  | { kind: 'syscall'; numbers: number[] | undefined }
  | { kind: 'load' | 'unload'; pattern: RegExp }
  | { kind: ExceptionEvent; types: RegExp | undefined };

export const CATCH_KINDS = [
  'syscall',
  'signal',
  'fork',
  'vfork',
  'exec',
  'load',
  'unload',
  ...EXCEPTION_EVENTS,
] as const;
export const SYSTEM_CALL_LIMIT = 1024;

/** Debugging itself uses these, so they are caught only by name or as `all`. */
const DEBUGGERS_SIGNALS = ['SIGINT', 'SIGTRAP'];

function readNames({ systemCalls }: Machine): Map<number, string> {
  return new Map(
    Object.entries(systemCalls?.names ?? {}).flatMap(([first, run]) =>
      run
        .trim()
        .split(/\s+/)
        .map((name, i): [number, string] => [Number(first) + i, name]),
    ),
  );
}

const namesByMachine = new Map<Machine, Map<number, string>>();

export const systemCallNames = (machine: Machine): Map<number, string> =>
  cached(namesByMachine, machine, () => readNames(machine));

function parseSystemCalls(words: string[], machine: Machine): number[] | undefined {
  const names = systemCallNames(machine);
  if (names.size === 0) throw new LdbError(`ldb cannot catch system calls on ${machine.name}`);
  const numberOf = (word: string): number => {
    if (/^\d+$/.test(word) && Number(word) < SYSTEM_CALL_LIMIT) return Number(word);
    if (/^g(roup)?:/.test(word))
      throw new LdbError('ldb has no groups of system calls; name each call');
    const [number] = [...names].find(([, name]) => name === word) ?? [];
    if (number !== undefined) return number;
    throw new LdbError(`${word} is not a system call${suggestion(word, [...names.values()])}`);
  };
  return words.length > 0 ? words.map(numberOf) : undefined;
}

function parseSignals(words: string[]): number[] {
  if (words.length === 0)
    return ALL_SIGNALS.filter((number) => !DEBUGGERS_SIGNALS.includes(signalName(number)));
  const numbers = words.join() === 'all' ? ALL_SIGNALS : words.map(parseSignal);
  if (numbers.includes(0)) throw new LdbError('0 is not a signal that can be caught');
  return numbers;
}

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new LdbError(`${text} is not a regular expression`);
  }
}

/** `text` is all that follows `catch`, less any condition. */
export function parseCatchEvent(text: string, machine: Machine): CatchEvent {
  const [name = '', ...words] = text.trim().split(/\s+/);
  const [kind, other] = CATCH_KINDS.filter((each) => each.startsWith(name));
  if (!kind || other) {
    const lack = name && !kind ? `ldb cannot catch ${name}` : 'say what to catch';
    throw new LdbError(`${lack}; it catches ${CATCH_KINDS.join(', ')}`);
  }
  if (kind === 'syscall') return { kind, numbers: parseSystemCalls(words, machine) };
  if (kind === 'signal') return { kind, numbers: parseSignals(words) };
  const rest = text.trim().slice(name.length).trim();
  if (kind === 'load' || kind === 'unload') return { kind, pattern: parsePattern(rest) };
  if (kind === 'throw' || kind === 'rethrow' || kind === 'catch')
    return { kind, types: rest ? parsePattern(rest) : undefined };
  if (words.length > 0) throw new LdbError(`catch ${kind} takes nothing more, such as ${words[0]}`);
  return { kind };
}
