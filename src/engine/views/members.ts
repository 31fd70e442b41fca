// Naming a set of processes, or of their threads, in few words.

import { listText } from '../../base/text.ts';
import type { MemberRecord } from '../records/records.ts';
import type { Debuggee } from '../target/debuggee.ts';

type ProcessName = Omit<MemberRecord, 'thread'>;

export const processNameOf = ({ number, rank }: Debuggee): ProcessName => ({
  process: number,
  ...(rank !== undefined && { rank }),
});

/** Such as `ranks 0-2, 5`. None if there are no numbers. */
function named(singular: string, plural: string, all: number[]): string[] {
  const numbers = [...new Set(all)].sort((a, b) => a - b);
  return numbers.length > 0
    ? [`${numbers.length > 1 ? plural : singular} ${listText(numbers)}`]
    : [];
}

/** By their ranks, where they have them. */
export function processesText(processes: ProcessName[]): string {
  const ranks = processes.flatMap(({ rank }) => rank ?? []);
  const others = processes.filter(({ rank }) => rank === undefined).map(({ process }) => process);
  return [...named('rank', 'ranks', ranks), ...named('process', 'processes', others)].join(' and ');
}

/** Threads are listed if each process has the same ones here, and are otherwise counted. A lone
 * process is not named; nor, among several, are first threads. */
export function membersText(members: MemberRecord[], isSeveral: boolean): string {
  const threads = [...new Set(members.map(({ thread }) => thread))];
  const [threadsText = ''] = named('thread', 'threads', threads);
  if (!isSeveral) return threadsText;
  if (threads.every((thread) => thread === 1)) return processesText(members);
  const count = new Set(members.map(({ process }) => process)).size;
  const isRegular = count * threads.length === members.length;
  return `${processesText(members)}: ${isRegular ? threadsText : `${members.length} threads`}`;
}
