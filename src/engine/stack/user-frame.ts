// Telling the user's own frames from those of libraries.

import { runtimeOf } from '../../languages/runtimes.ts';
import type { Module } from '../../symbols/module.ts';
import type { Frame } from './frame.ts';
import type { Stack } from './stack.ts';

/** The user's frame is sought among this many. */
const SEARCH_DEPTH = 1000;

/** The C library and the compiler's own, which are not the user's even with their sources. */
const RUNTIME_LIBRARY =
  /^lib(c|m|dl|rt|pthread|gcc_s|g?omp|(std)?c\+\+(abi)?|(a|hwa|l|t|ub)san)(-[\d.]+)?\.so/;
const LOADER_OR_VDSO = /^ld(64)?[-.].*so|^linux-(vdso|gate)|^\[vdso/;

/** Headers of the system, a cross compiler or a sysroot, whose functions are compiled into the
 * user's own files: fortified wrappers, intrinsics and templates. */
const SYSTEM_HEADER =
  /\/usr\/([\w.]+-[\w.-]+\/)?include\/|\/lib(64)?\/(gcc|gcc-cross|clang)\/|\/include\/c\+\+\//;

export interface SourceFinder {
  locate(file: string, module: Module | undefined): string | undefined;
}

/** A language's own library may be linked into the program, or compiled into the user's units. */
function isInStandardLibrary({ machine, name = '', layer, place }: Frame): boolean {
  const file = (layer?.body.place ?? place)?.file ?? '';
  return !!runtimeOf(machine.site.unit()?.language)?.isLibrary(name, file);
}

/** Whether a frame's code is neither the runtime's nor a system header's. */
function isProgramFrame(frame: Frame): boolean {
  const { module } = frame.machine.site;
  if (!module || frame.isMarker) return false;
  if (RUNTIME_LIBRARY.test(module.name) || LOADER_OR_VDSO.test(module.name)) return false;
  return !SYSTEM_HEADER.test(frame.place?.file ?? '') && !isInStandardLibrary(frame);
}

/** Whether a frame is in the user's own code, and its source is at hand. May throw Pending. */
export function hasUserSource(frame: Frame, sources: SourceFinder): boolean {
  if (!isProgramFrame(frame) || !frame.place) return false;
  return sources.locate(frame.place.file, frame.machine.site.module) !== undefined;
}

export const wasCompiledHere = (frame: Frame): boolean =>
  isProgramFrame(frame) && !!frame.place && !!frame.machine.site.module?.hasOwnDebugInfo;

/**
 * The innermost frame that has the user's source. Where no source is at hand, it is the innermost
 * that was compiled with -g, or else the innermost outside the runtime. The search ends at a call
 * that the debugger made, since what lies beyond had no part in the stop. May throw Pending.
 */
export function userFrame(stack: Stack, sources: SourceFinder): Frame | undefined {
  const sourceless: Frame[] = [];
  for (let index = 0; index < SEARCH_DEPTH; index++) {
    const frame = stack.at(index);
    if (!frame || frame.machine.call) break;
    if (hasUserSource(frame, sources)) return frame;
    if (isProgramFrame(frame)) sourceless.push(frame);
  }
  return sourceless.find(wasCompiledHere) ?? sourceless[0];
}

/** Gives the test of whether one of a stack's frames is a library's. Code that has no debug
 * information counts as a library's only if the user's frame has some. May throw Pending. */
export function libraryTest(stack: Stack, sources: SourceFinder): (frame: Frame) => boolean {
  const own = userFrame(stack, sources);
  const isDescribed = (frame: Frame) => wasCompiledHere(frame) || hasUserSource(frame, sources);
  if (!own) return () => false;
  const isOwn = isDescribed(own) ? isDescribed : isProgramFrame;
  return (frame) => !frame.isMarker && !isOwn(frame);
}

/** A library's function as its callers know it. glibc's debug information gives its functions
 * their inner names, such as __GI___poll. */
export const publicName = (frame: Frame | undefined): string | undefined =>
  frame?.name?.replace(/^(__GI)?_+(libc_)?/, '');
