// What a language says of its run-time library: which code is that, how it throws exceptions or
// panics, and how its functions return.

import type { Machine } from '../../arch/machine.ts';
import type { Location } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import type { CType } from '../../symbols/table/type.ts';

export const EXCEPTION_EVENTS = ['throw', 'rethrow', 'catch'] as const;
export type ExceptionEvent = (typeof EXCEPTION_EVENTS)[number];

/** A stopped thread. Whatever reads from it may throw Pending or Unavailable. */
export interface RuntimeThread {
  linker: Linker;
  /** With the thread's registers. */
  memory: Memory;
  /** One of the pointers that a function was given, while the thread is at its entry. */
  argument(index: number): bigint;
  threadLocalBlock(module: Module): bigint;
}

/** An exception, as far as it can be read without running the program. */
export interface Thrown {
  type: string;
  message?: string | undefined;
  /** Where only the program's own code knows the message: the function that gives it, as a C
   * string, and that function's argument. */
  describer?: { code: bigint; object: bigint } | undefined;
}

type Reader = (thread: RuntimeThread) => Thrown | undefined;

/** Functions are named as the linker knows them. */
export interface ExceptionRuntime {
  /** For each event: the functions that it goes through, and how to read its exception there. */
  hooks: Record<ExceptionEvent, Record<string, Reader>>;
  /** An abort is for an uncaught exception if one of these functions is on the stack. */
  terminators: RegExp;
  /** The exception that a thread is handling, or terminating for. */
  current: Reader;
  /** The exception that has an unwinder's header at an address, if it is this runtime's. */
  withHeader(thread: RuntimeThread, header: bigint): Thrown | undefined;
  /** Calling these in turn, each with that header, catches an exception and destroys it. */
  disposers: string[];
}

/** A function that has just returned. */
export interface Return {
  machine: Machine;
  /** With the thread's registers. */
  memory: Memory;
  procedure: Procedure;
  /** Of its result. */
  type: CType;
  /** Other files can call it, so no optimiser can have changed how it returns. */
  isExported: boolean;
  /** Of the file that it is written in, if that is at hand and has not changed since. */
  sourceLines(): string[] | undefined;
}

export interface Runtime {
  /** Whether a function, by its qualified name and its source file, is the standard library's. */
  isLibrary(name: string, file: string): boolean;
  exceptions?: ExceptionRuntime;
  /** The linker's names for the function that every panic goes through, if a module has one. */
  panicSymbols?(module: Module): string[];
  /** Where a function has left its result, as `Convention.result` says for C. It throws if that
   * cannot be known for certain, and may throw Pending. */
  result?(returned: Return): Location | number;
}
