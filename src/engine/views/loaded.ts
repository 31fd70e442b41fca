// What all the processes have: their threads, and the files that they have loaded.

import type { ViewNeeds } from './needs.ts';

export interface ThreadRow {
  process: number;
  rank: number | undefined;
  thread: number;
  name: string;
}

/** It leaves out a process that does not answer. */
export async function allThreads({ group }: ViewNeeds): Promise<ThreadRow[]> {
  const answering = group.live.filter(({ debuggee }) => !debuggee.isSlow);
  const lists = await group.each(async ({ debuggee }) => {
    const { number: process, rank } = debuggee;
    const threads = await debuggee.live().wire.threads();
    return threads.map(({ number, name }) => ({ process, rank, thread: number, name }));
  }, answering);
  return [...lists.values()].flat();
}

export interface ModuleRow {
  path: string;
  name: string;
  /** Where the first process that has it has loaded it. */
  start: bigint;
  isOwn: boolean;
  /** This opens its debug information, and so is left until it is asked for. */
  isDescribed(): boolean;
}

/** One for each file, however many processes have it. It takes no look at any of them. */
export function moduleRows({ group }: ViewNeeds): ModuleRow[] {
  const rows = new Map<string, ModuleRow>();
  for (const { debuggee } of group.live) {
    const { linker } = debuggee;
    const [own] = linker.ranks();
    for (const module of linker.modules) {
      const { path } = module.elf;
      if (rows.has(path)) continue;
      const start = module.loaded(module.extent()[0]?.[0] ?? 0);
      const isDescribed = (): boolean => !!module.table;
      rows.set(path, { path, name: module.name, start, isOwn: own.includes(module), isDescribed });
    }
  }
  return [...rows.values()];
}
