// What each blocked thread waits for, who holds that, and the cycles that those waits make.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { statusField } from '../../base/proc.ts';
import { plural } from '../../base/text.ts';
import type { ThreadInfo } from '../../wire/wire.ts';
import { LocalProcess } from '../modules/local-process.ts';
import type { Stack } from '../stack/stack.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Process } from '../target/process.ts';
import { futexCall } from './futex.ts';
import { type Lock, recogniseLock } from './glibc.ts';
import { type LockName, LockNames } from './names.ts';

export interface Wait extends Lock {
  thread: number;
  name: LockName | undefined;
  /** ldb's number for the holder, if that is a thread of this process. */
  owner: number | undefined;
  isTimed: boolean;
  /** The thread is in a cycle of waits. */
  isDeadlocked: boolean;
  /** What follows "waits for", such as `mutex a, held by thread 3`. */
  text: string;
}

type Found = Omit<Wait, 'isDeadlocked' | 'text'>;

/** A thread that is ending has no registers left to read, and so no stack. */
export async function stackOrNone(debuggee: Debuggee, thread: number): Promise<Stack | undefined> {
  try {
    return await settle(() => debuggee.stack(thread));
  } catch (error) {
    if (error instanceof LdbError) return undefined;
    throw error;
  }
}

/** May throw Pending. */
function waitOf(stack: Stack, threads: ThreadInfo[], names: LockNames): Found | undefined {
  const call = futexCall(stack);
  if (!call) return undefined;
  const { thread, program } = stack;
  const others = threads.filter(({ number }) => number !== thread).map((each) => each.systemId);
  const { address, isCertain, isTimed } = call;
  let lock = attempt(() => recogniseLock(stack, call, others));
  if (!lock) {
    const word = address && attempt(() => program.memory.fetchUnsigned('d', address, 4));
    // If the word has changed, the thread has been woken, and has only not run yet.
    const isAsleep = call.operation === 'inherit' ? !!word : word === BigInt(call.expected);
    if (!address || !isAsleep) return undefined;
    lock = { kind: 'futex', address };
  }
  const name = names.nameOf(lock, stack);
  const kind = lock.kind === 'futex' ? (name?.kind ?? 'futex') : lock.kind;
  if (kind === 'futex' && !isCertain) return undefined;
  const { holder } = lock;
  const owner = threads.find(({ systemId }) => systemId === holder)?.number;
  return { ...lock, kind, thread, name, owner, isTimed };
}

/** Each cycle lists its threads so that each waits for the next, from the lowest number on. */
export function cyclesOf(waits: Pick<Wait, 'thread' | 'owner'>[]): number[][] {
  const owners = new Map(waits.map(({ thread, owner }) => [thread, owner]));
  const visited = new Set<number>();
  const cycles: number[][] = [];
  for (const { thread: first } of waits) {
    const path: number[] = [];
    let thread: number | undefined = first;
    for (; thread !== undefined && !visited.has(thread); thread = owners.get(thread)) {
      visited.add(thread);
      path.push(thread);
    }
    if (thread === undefined || !path.includes(thread)) continue;
    const cycle = path.slice(path.indexOf(thread));
    const lowest = cycle.indexOf(Math.min(...cycle));
    cycles.push([...cycle.slice(lowest), ...cycle.slice(0, lowest)]);
  }
  return cycles;
}

function holderText({ thread, owner, holder, readers }: Found): string {
  if (owner === thread) return ', held by itself';
  if (owner) return `, held by thread ${owner}`;
  if (holder) return `, held by id ${holder}, which has ended or is in another process`;
  return readers ? `, held by ${plural(readers, 'reader')}` : '';
}

function waitText(wait: Found, isAmbiguous: boolean): string {
  const { kind, name, address, owner, isTimed } = wait;
  const limit = isTimed ? ', with a time limit' : '';
  if (kind === 'join' && owner) return `thread ${owner} to end${limit}`;
  const where = isAmbiguous ? ` (${hex(address)})` : '';
  return `${kind} ${name ? name.path + where : hex(address)}${holderText(wait)}${limit}`;
}

/** A process in a container records the ids of its own pid namespace, and not those of ldb's. */
async function asSeenWithin({ pid, wire }: Process, threads: ThreadInfo[]): Promise<ThreadInfo[]> {
  const innerId = (id: number): number =>
    Number(statusField(id, 'NSpid')?.split(/\s/).at(-1) ?? id);
  if (innerId(pid) === pid || !LocalProcess.describedBy(await wire.describe())) return threads;
  return threads.map((each) => ({ ...each, systemId: innerId(each.systemId) }));
}

/** In order of thread. The program must be stopped. */
export async function findWaits(debuggee: Debuggee, listed: ThreadInfo[]): Promise<Wait[]> {
  const threads = await asSeenWithin(debuggee.live(), listed);
  const opened = await Promise.all(threads.map(({ number }) => stackOrNone(debuggee, number)));
  const stacks = opened.filter((stack) => !!stack);
  const names = new LockNames(debuggee.linker, stacks);
  const results = await Promise.all(
    stacks.map((stack) => settle(() => waitOf(stack, threads, names))),
  );
  const found = results.filter((wait) => !!wait);
  const deadlocked = new Set(cyclesOf(found).flat());
  // In different threads, `to->lock` may name different locks.
  const meanings = new Map<string | undefined, Set<bigint>>();
  for (const { name, address } of found) cached(meanings, name?.path, () => new Set()).add(address);
  return found.map((wait) => ({
    ...wait,
    isDeadlocked: deadlocked.has(wait.thread),
    text: waitText(wait, meanings.get(wait.name?.path)?.size !== 1),
  }));
}
