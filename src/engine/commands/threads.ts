// Commands that list threads, and the locks that they wait for.

import { basename } from 'node:path';
import { hex } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { listText } from '../../base/text.ts';
import type { ThreadInfo } from '../../wire/wire.ts';
import { cyclesOf, findWaits, stackOrNone, type Wait } from '../locks/waits.ts';
import type { WaitRecord } from '../records/records.ts';
import type { Frame } from '../stack/frame.ts';
import { publicName, userFrame } from '../stack/user-frame.ts';
import { patternArgument } from './arguments.ts';
import type { Command, CommandNeeds } from './command.ts';
import { listedItems, type Numbered } from './lists.ts';

export async function allThreads({ debuggee }: CommandNeeds): Promise<Numbered<ThreadInfo>> {
  const items = await debuggee.live().wire.threads();
  return { noun: 'thread', lister: 'threads', items, numberOf: ({ number }) => number };
}

export const threadTitle = ({ number, systemId, name }: ThreadInfo): string =>
  `thread ${number} (${systemId}${name && ` "${name}"`})`;

/** Where a thread is in the user's own code. */
interface Position {
  frame: Frame;
  text: string;
  /** The library function that the frame has called, if it is in one that has a name. */
  callee: string | undefined;
}

async function positionOf(parts: CommandNeeds, thread: number): Promise<Position | undefined> {
  const stack = await stackOrNone(parts.debuggee, thread);
  return settle(() => {
    const frame = stack && (userFrame(stack, parts.sources) ?? stack.at(0));
    if (!frame) return undefined;
    const { name, place, machine, index } = frame;
    const where = place ? `${basename(place.file)}:${place.line}` : machine.site.module?.name;
    const text = `${name ?? hex(machine.pc)}${where ? ` (${where})` : ''}`;
    return { frame, text, callee: index > 0 ? publicName(stack.at(index - 1)) : undefined };
  });
}

async function listThreads(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, reporter } = parts;
  const all = await allThreads(parts);
  const listed = await listedItems(parts, text, all);
  const waits = new Map((await findWaits(debuggee, all.items)).map((each) => [each.thread, each]));
  const line = async (thread: ThreadInfo): Promise<string> => {
    const position = await positionOf(parts, thread.number);
    const wait = waits.get(thread.number);
    const mark = thread.number === debuggee.focus.thread ? '*' : ' ';
    const doing = wait ? `waits for ${wait.text}` : position?.callee && `in ${position.callee}`;
    const note = wait?.isDeadlocked && '[deadlock]';
    const words = [mark, threadTitle(thread), position?.text ?? '(ending)', doing, note];
    return words.filter(Boolean).join(' ');
  };
  reporter.sayAll(await Promise.all(listed.map(line)));
}

export async function findThreads(parts: CommandNeeds, text: string): Promise<void> {
  const wanted = patternArgument(text);
  const { items } = await allThreads(parts);
  const found = items.filter(
    ({ name, systemId }) => wanted.test(name) || wanted.test(`${systemId}`),
  );
  if (found.length === 0) return parts.reporter.say(`no thread's name or id matches ${text}`);
  await listThreads(parts, found.map(({ number }) => number).join(' '));
}

/** May throw Pending. */
function waitRecord(wait: Wait, frame: Frame | undefined): WaitRecord {
  const { thread, kind, name, address, owner, holder, readers, isTimed, isDeadlocked } = wait;
  return {
    thread,
    lock: name?.path ?? hex(address),
    owner: owner ?? null,
    kind,
    address: hex(address),
    ...(name?.scope && { scope: name.scope }),
    ...(holder && { ownerId: holder }),
    ...(readers && { readers }),
    timed: isTimed,
    deadlocked: isDeadlocked,
    frame: frame?.record ?? null,
  };
}

function deadlockText(cycle: number[], waits: Wait[]): string {
  const [first, ...others] = cycle;
  const chain = others.length > 0 ? [...others, first].map((each) => `thread ${each}`) : ['itself'];
  const timed = waits.find(({ thread, isTimed }) => isTimed && cycle.includes(thread));
  const end = timed ? `, until thread ${timed.thread} reaches its time limit` : '';
  return `deadlock: thread ${first} waits for ${chain.join(', which waits for ')}${end}`;
}

async function listLocks(parts: CommandNeeds): Promise<void> {
  const { debuggee, reporter } = parts;
  const waits = await findWaits(debuggee, (await allThreads(parts)).items);
  const positions = await Promise.all(waits.map(({ thread }) => positionOf(parts, thread)));
  // Threads that wait alike share a line, so that an idle pool does not hide the rest.
  const groups = new Map<string, { threads: number[]; place: string; text: string }>();
  for (const [i, { thread, text }] of waits.entries()) {
    const place = positions[i]?.text ?? '??';
    const group = cached(groups, `${place} ${text}`, () => ({ threads: [], place, text }));
    group.threads.push(thread);
  }
  const lines = [...groups.values()].map(({ threads, place, text }) =>
    threads.length === 1
      ? `thread ${threads[0]} in ${place} waits for ${text}`
      : `threads ${listText(threads)} in ${place} wait for ${text}`,
  );
  const deadlocks = cyclesOf(waits).map((cycle) => deadlockText(cycle, waits));
  const records = await settle(() => waits.map((wait, i) => waitRecord(wait, positions[i]?.frame)));
  reporter.emit(
    { type: 'locks', waits: records, deadlock: deadlocks.length > 0 },
    lines.length > 0 ? [...lines, ...deadlocks] : ['no thread waits for a lock'],
  );
}

export const threadsCommand: Command = {
  names: ['threads'],
  usage: '[N…]',
  summary: "List the threads, each with the kernel's id and its place in your own code.",
  run: ({ parts, text }) => listThreads(parts, text),
};

export const locksCommand: Command = {
  names: ['locks'],
  summary: 'Show which thread waits for which lock, who holds it, and any deadlock.',
  run: ({ parts }) => listLocks(parts),
};
