// The stacks of every thread of every process, with the equal ones taken together.

import { hex } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { breathe, settle } from '../../base/pending.ts';
import { stackOrNone } from '../locks/waits.ts';
import type { Queue } from '../queue/queue.ts';
import type { FrameRecord, MemberRecord } from '../records/records.ts';
import type { Sources } from '../settings/sources.ts';
import type { Frame } from '../stack/frame.ts';
import type { Stack } from '../stack/stack.ts';
import { libraryTest, publicName } from '../stack/user-frame.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import { processNameOf } from './members.ts';
import { shortPlace } from './stack.ts';

/** A deep stack is walked this many frames at a time, so that Ctrl-C can be seen in between. */
const STRIDE = 5000;

/** MPI and what it is built on are not the user's, even where they were compiled with -g. */
const MPI_LIBRARY = /^lib(mpi|open-(pal|rte)|pmix?|uc[pst]\.|fabric)|^mca_/;

export interface StacksNeeds {
  group: Group;
  queue: Queue;
  sources: Sources;
}

/** A frame, with nothing that ties it to the address at which its module is loaded. */
export interface StackEntry {
  /** The same for frames at the same place in the same file. */
  key: string;
  name: string;
  place: string;
  module: string;
  /** For a library's frame: its function as callers know it. */
  entryPoint: string | undefined;
}

export interface EqualStacks {
  members: MemberRecord[];
  /** Those of the first member. The innermost is first, here and in `entries`. */
  frames: FrameRecord[];
  entries: StackEntry[];
  /** Why the walk did not reach the outermost frame, if it did not. */
  why: string | undefined;
}

function keyOf({ machine: { site }, name, place }: Frame): string {
  const where = place ? `${place.file}:${place.line}` : site.module ? site.linked : site.address;
  return `${site.module?.elf.path} ${name} ${where}`;
}

/** Gives the test of whether a frame is a library's. Unlike `libraryTest`, it finds no frame of the
 * user's in a thread that a library has started for itself. May throw Pending. */
function foreignTest(stack: Stack, sources: Sources): (frame: Frame) => boolean {
  const isLibrary = libraryTest(stack, sources);
  return (frame) => {
    const { module } = frame.machine.site;
    if (frame.isMarker || !module) return false;
    if (module === stack.program.linker.main) return isLibrary(frame);
    if (isLibrary(frame) || MPI_LIBRARY.test(module.name)) return true;
    return !module.hasOwnDebugInfo && !(frame.place && sources.locate(frame.place.file, module));
  };
}

/** May throw Pending. */
function describe(stack: Stack, sources: Sources): Omit<EqualStacks, 'members'> {
  const frames = stack.first();
  const isForeign = foreignTest(stack, sources);
  const entryOf = (frame: Frame): StackEntry => ({
    key: keyOf(frame),
    name: frame.name ?? (frame.machine.site.module ? '??' : hex(frame.machine.pc)),
    place: shortPlace(frame),
    module: frame.machine.site.module?.name ?? '',
    // MPI's functions each have a second name, for profilers.
    entryPoint: isForeign(frame)
      ? (publicName(frame)?.replace(/^PMPI_/, 'MPI_') ?? '??')
      : undefined,
  });
  return {
    frames: frames.map((frame) => frame.record),
    entries: frames.map(entryOf),
    why: stack.isComplete ? undefined : stack.whyIncomplete,
  };
}

/** Undefined for a thread that is ending. */
async function walkThread(queue: Queue, debuggee: Debuggee, thread: number) {
  const stack = await stackOrNone(debuggee, thread);
  if (!stack) return undefined;
  for (let depth = STRIDE; await settle(() => stack.at(depth)); depth += STRIDE) {
    await breathe();
    queue.checkCancelled();
  }
  const key = await settle(() => stack.first().map(keyOf).join('\n'));
  return { stack, key, member: { ...processNameOf(debuggee), thread } };
}

/** All the processes are asked at once. One that does not answer is left out. */
export async function equalStacks({ group, queue, sources }: StacksNeeds): Promise<EqualStacks[]> {
  const walks = await group.each(async ({ debuggee }) => {
    const threads = await debuggee.live().wire.threads();
    return Promise.all(threads.map(({ number }) => walkThread(queue, debuggee, number)));
  });
  const found = new Map<string, { stack: Stack; members: MemberRecord[] }>();
  for (const walk of [...walks.values()].flat()) {
    if (!walk) continue;
    const { stack, key, member } = walk;
    cached(found, `${stack.isComplete} ${key}`, () => ({ stack, members: [] })).members.push(
      member,
    );
  }
  return Promise.all(
    [...found.values()].map(({ stack, members }) =>
      settle(() => ({ ...describe(stack, sources), members })),
    ),
  );
}
