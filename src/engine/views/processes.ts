// The processes, as a list shows them.

import type { ProcessRecord } from '../records/records.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { ViewNeeds } from './needs.ts';
import { positionOf } from './threads.ts';

export interface ProcessRow extends ProcessRecord {
  /** Why it is stopped or how it ended, unless that is only for another's sake. */
  event: string | undefined;
  /** The next `c` will report that event, or another such. */
  isUntold: boolean;
}

function stateOf(debuggee: Debuggee): ProcessRecord['state'] {
  if (debuggee.isSlow) return 'slow';
  return (debuggee.process ? undefined : debuggee.ending?.state) ?? debuggee.state;
}

/** It takes no look at any of them. */
export function processRows({ group }: { group: Group }): ProcessRow[] {
  return group.all.map(({ debuggee }) => {
    const { number, rank, process, program, ending } = debuggee;
    const state = stateOf(debuggee);
    const stop = state === 'stopped' || state === 'core' ? debuggee.stop : undefined;
    const own = stop?.events.find(({ reason }) => reason !== 'interrupt');
    return {
      id: number,
      program: (process?.linker ?? program)?.main.elf.path ?? null,
      pid: process?.pid || null,
      state,
      ...(rank !== undefined && { rank }),
      current: debuggee === group.current.debuggee,
      event: process ? own?.text : ending?.text,
      isUntold: !!stop?.isUntold,
    };
  });
}

/** Where the focus's thread is in the user's own code, and the library function that it called. */
export interface ProcessPlace {
  function: string;
  place: string;
  callee: string | undefined;
  /** False once the process has left that stop. */
  holds(): boolean;
}

/** By number, for those of some processes that are stopped. */
export async function processPlaces(
  { group, sources }: ViewNeeds,
  numbers: number[],
): Promise<Map<number, ProcessPlace>> {
  const wanted = group.live.filter(
    ({ debuggee }) => numbers.includes(debuggee.number) && debuggee.stop && !debuggee.isSlow,
  );
  const places = await group.each(async ({ debuggee }) => {
    const { stop, focus, number } = debuggee;
    const position = await positionOf({ debuggee, sources }, focus.thread);
    return [number, { ...position, holds: () => debuggee.stop === stop }] as const;
  }, wanted);
  return new Map(places.values());
}
