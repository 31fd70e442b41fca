// The threads, with those that are at the same place and wait for the same thing grouped.

import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { findWaits, stackOrNone, type Wait } from '../locks/waits.ts';
import { publicName, userFrame } from '../stack/user-frame.ts';
import type { ViewNeeds } from './needs.ts';
import { shortPlace } from './stack.ts';

/** Threads count as equal if this many of their frames are, and the user's innermost. */
const COMPARED_FRAMES = 12;

export interface ThreadGroup {
  numbers: number[];
  /** The innermost function of the user's own, where it is, and the library's that it called. */
  function: string;
  place: string;
  callee: string | undefined;
  wait: Pick<Wait, 'text' | 'isDeadlocked'> | undefined;
  /** By number, the names that the program has given to any of them. */
  names: Map<number, string>;
}

export async function threadNumbers({ debuggee: { process } }: ViewNeeds): Promise<number[]> {
  return ((await process?.wire.threads()) ?? []).map(({ number }) => number);
}

export async function positionOf(
  { debuggee, sources }: Pick<ViewNeeds, 'debuggee' | 'sources'>,
  thread: number,
) {
  const stack = await stackOrNone(debuggee, thread);
  return settle(() => {
    const frame = stack && (userFrame(stack, sources) ?? stack.at(0));
    if (!frame) return { key: '', function: '(ending)', place: '', callee: undefined };
    const key = [...stack.first(COMPARED_FRAMES), frame].map(({ machine }) => machine.pc).join();
    const callee = frame.index > 0 ? publicName(stack.at(frame.index - 1)) : undefined;
    return { key, function: frame.name ?? '??', place: shortPlace(frame), callee };
  });
}

/** Finding the waits costs a look at each thread's lock, so it is done only if asked for. */
export async function threadGroups(parts: ViewNeeds, withWaits: boolean): Promise<ThreadGroup[]> {
  const { debuggee } = parts;
  const threads = (await debuggee.process?.wire.threads()) ?? [];
  const positions = await Promise.all(threads.map(({ number }) => positionOf(parts, number)));
  const found = withWaits && threads.length > 0 ? await findWaits(debuggee, threads) : [];
  const waits = new Map(found.map((wait) => [wait.thread, wait]));
  const groups = new Map<string, ThreadGroup>();
  for (const [i, { key, ...position }] of positions.entries()) {
    const { number = 0, name = '' } = threads[i] ?? {};
    const wait = waits.get(number);
    const group = cached(groups, `${key} ${wait?.text} ${wait?.isDeadlocked}`, () => ({
      ...position,
      wait,
      numbers: [],
      names: new Map(),
    }));
    group.numbers.push(number);
    // A thread that has not been named has the program's name.
    if (name && !debuggee.linker.main.name.startsWith(name)) group.names.set(number, name);
  }
  return [...groups.values()];
}
