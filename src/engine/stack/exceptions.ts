// The exceptions of a stopped thread, as the languages' runtimes describe them.

import { attempt } from '../../base/errors.ts';
import type {
  ExceptionEvent,
  ExceptionRuntime,
  RuntimeThread,
  Thrown,
} from '../../languages/common/runtime.ts';
import { EXCEPTION_RUNTIMES } from '../../languages/runtimes.ts';
import type { Linker } from '../../symbols/linker.ts';
import { wordArgument } from '../machine/arguments.ts';
import { entriesOf } from '../machine/entries.ts';
import type { StopDetails } from '../records/records.ts';
import type { Stack } from './stack.ts';
import { wasCompiledHere } from './user-frame.ts';

/** A handler of SIGABRT or of termination may have put frames above the runtime's. */
const SEARCH_DEPTH = 50;

export function runtimeThread({ program, top, base }: Stack): RuntimeThread {
  return {
    linker: program.linker,
    memory: top.memory,
    argument: (index) => wordArgument(program.machine, top.memory, index),
    threadLocalBlock: (module) => program.threadLocalBlock(base, module),
  };
}

/** The entry of a function that an event goes through. */
export interface Hook {
  address: bigint;
  /** Of a thread that is there. Undefined for a foreign exception. May throw Pending. */
  read(stack: Stack): Thrown | undefined;
}

export function hooksFor(linker: Linker, event: ExceptionEvent): Hook[] {
  const readers = EXCEPTION_RUNTIMES.flatMap(({ hooks }) => Object.entries(hooks[event]));
  return readers.flatMap(([name, reader]) =>
    entriesOf(linker, name).map((address) => ({
      address,
      read: (stack: Stack) => attempt(() => reader(runtimeThread(stack))),
    })),
  );
}

export const thrownText = (thrown: Thrown | undefined): string =>
  thrown ? [thrown.type, thrown.message].filter(Boolean).join(': ') : 'an unknown exception';

export const thrownDetails = (thrown: Thrown | undefined): StopDetails =>
  thrown ? { exception: { type: thrown.type, message: thrown.message ?? null } } : {};

/** The exception that a thread is terminating the program for. It has a `describer` only if the
 * runtime's own handler has run, which calls that function too. May throw Pending. */
export function uncaughtException(stack: Stack): Thrown | undefined {
  const { linker } = stack.program;
  const isPresent = ({ hooks }: ExceptionRuntime): boolean =>
    Object.keys(hooks.catch).some((name) => entriesOf(linker, name).length > 0);
  for (const { terminators, current } of EXCEPTION_RUNTIMES.filter(isPresent)) {
    const frames = stack.first(SEARCH_DEPTH);
    const depth = frames.findIndex(({ machine }) =>
      terminators.test(machine.site.symbol()?.name ?? ''),
    );
    const thrown = depth > 0 ? attempt(() => current(runtimeThread(stack))) : undefined;
    if (!thrown) continue;
    const hasOwnHandler = frames.slice(0, depth).some(wasCompiledHere);
    return hasOwnHandler ? { ...thrown, describer: undefined } : thrown;
  }
  return undefined;
}
