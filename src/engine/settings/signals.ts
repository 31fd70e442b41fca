// Linux's signals: their names, what their codes mean, and what ldb does about each.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Policy, Signal } from '../../wire/wire.ts';
import type { StopDetails } from '../records/records.ts';

const NAMES = (
  'HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP ' +
  'TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS'
).split(' ');
const LAST_SIGNAL = 64;

export const ALL_SIGNALS = Array.from({ length: LAST_SIGNAL }, (_, i) => i + 1);

export const signalName = (number: number): string => `SIG${NAMES[number - 1] ?? number}`;

export function parseSignal(text: string): number {
  const name = text.toUpperCase().replace(/^SIG/, '');
  const number = /^\d+$/.test(name) ? Number(name) : NAMES.indexOf(name) + 1 || Number.NaN;
  if (number <= LAST_SIGNAL) return number;
  throw new LdbError(`${text} is not a signal; give a name such as SIGUSR1, or a number`);
}

/** By si_code, from 1. */
const FAULT_CAUSES: Record<string, string[]> = {
  SIGSEGV: ['address not mapped', 'access not permitted'],
  SIGBUS: ['misaligned address', 'nothing behind the address', 'hardware error'],
  SIGILL: ['illegal instruction', 'illegal instruction', 'illegal addressing', 'illegal trap'],
  SIGFPE: [
    'integer division by zero',
    'integer overflow',
    'floating-point division by zero',
    'floating-point overflow',
    'floating-point underflow',
    'inexact result',
    'invalid floating-point operation',
  ],
};
const SI_KERNEL = 0x80;

/** Nothing for a signal that was sent, rather than caused. */
export function faultOf(signal: Signal): { cause: string; address?: bigint } | undefined {
  if (signal.cause) return { cause: signal.cause };
  const causes = FAULT_CAUSES[signalName(signal.number)];
  if (!causes || signal.code <= 0) return undefined;
  if (signal.code === SI_KERNEL) return { cause: 'general protection fault, address not reported' };
  return { cause: causes[signal.code - 1] ?? `code ${signal.code}`, address: signal.address };
}

/** What the user is told of a signal. */
export function signalEvent(signal: Signal): { text: string; details: StopDetails } {
  const name = signalName(signal.number);
  const fault = faultOf(signal);
  const address = fault?.address === undefined ? undefined : hex(fault.address);
  const where = address ? ` at ${address}` : '';
  return {
    text: `signal ${name}${fault ? `: ${fault.cause}` : ''}${where}`,
    details: { signal: name, ...(fault && { cause: fault.cause }), ...(address && { address }) },
  };
}

/** Those whose default is to dump core, which are all that the linked nub can stop at. */
export const CORE_SIGNALS = 'QUIT ILL TRAP ABRT BUS FPE SEGV XCPU XFSZ SYS'
  .split(' ')
  .map((name) => `SIG${name}`);

export interface Handling {
  stop: boolean;
  print: boolean;
  pass: boolean;
}

/** These are part of a program's ordinary life, as are the real-time signals. */
const ROUTINE = ['ALRM', 'CHLD', 'WINCH', 'PIPE', 'URG', 'IO', 'VTALRM', 'PROF', 'CONT'];
/** These usually come of debugging, and the program should not see them. */
const NOT_PASSED = ['INT', 'TRAP'];

export class SignalTable {
  readonly handlings = new Map<number, Handling>();

  of(number: number): Handling {
    const name = NAMES[number - 1];
    const stop = name !== undefined && !ROUTINE.includes(name);
    return (
      this.handlings.get(number) ?? { stop, print: stop, pass: !NOT_PASSED.includes(name ?? '') }
    );
  }

  change(number: number, change: Partial<Handling>): void {
    this.handlings.set(number, { ...this.of(number), ...change });
  }

  policy(followChild: boolean): Policy {
    return {
      quiet: ALL_SIGNALS.filter((number) => !this.of(number).print),
      discarded: ALL_SIGNALS.filter((number) => !this.of(number).pass),
      stopping: ALL_SIGNALS.filter((number) => this.of(number).stop),
      followChild,
    };
  }
}
