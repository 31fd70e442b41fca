// What glibc said before it aborted: a failed assertion, or damage that the allocator or a stack
// check found. It keeps the text for debuggers, so this works in cores and after attaching.

import { attempt } from '../../base/errors.ts';
import type { Stack } from './stack.ts';

/** It points to `struct { unsigned size; char text[]; }`, or is null. */
const VARIABLE = '__abort_msg';
const TEXT_OFFSET = 4n;
const LENGTH_LIMIT = 1000;
/** A handler of SIGABRT may have put frames above `abort`. */
const SEARCH_DEPTH = 50;
/** The functions that set the variable, and then call `abort`. */
const SETTERS = /assert|libc_message|libc_fatal/;

/** The text outlives an abort that the program survived, so the stack must show that it is new. */
function isAbortingWithMessage(stack: Stack): boolean {
  const frames = stack.first(SEARCH_DEPTH).filter(({ isInlined }) => !isInlined);
  const index = frames.findIndex(({ name = '' }) => /^(__GI_)?abort$/.test(name));
  const [abort, caller] = index < 0 ? [] : frames.slice(index);
  if (!caller || caller.machine.site.module !== abort?.machine.site.module) return false;
  // Without its debug file, the C library's inner functions have no names.
  return caller.name === undefined || SETTERS.test(caller.name);
}

/** Undefined unless the thread is aborting for a reason that glibc has given. May throw Pending. */
export function abortMessage(stack: Stack): string | undefined {
  const { linker, memory } = stack.program;
  const library = linker.modules.find((module) => module.exported(VARIABLE));
  const variable = (library ?? linker.main).addressOf(VARIABLE);
  // The memory may be missing from a core, or damaged.
  return attempt(() => {
    const message = variable && memory.word(variable);
    if (!message || !isAbortingWithMessage(stack)) return undefined;
    return memory.string(message + TEXT_OFFSET, LENGTH_LIMIT).trim() || undefined;
  });
}
