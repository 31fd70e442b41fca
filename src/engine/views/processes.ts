// The processes, as a list shows them. It takes no look at any of them.

import type { ProcessRecord } from '../records/records.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';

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
