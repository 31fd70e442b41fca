// What the user is asked before a command ends a live program.

import type { LiveProcess, Session } from '../../engine/index.ts';
import type { Answer } from '../prompt/choice.ts';

export const [YES, LEAVE] = ['y', 'l'];

export interface Ending {
  question: string;
  answers: Answer[];
  /** Those that would be ended or let go. */
  processes: LiveProcess[];
}

/** Such as `End 2 processes, detach from server`. A lone process is named by its program. */
function fateOf(processes: LiveProcess[]): string {
  const named = (verb: string, some: LiveProcess[]): string[] =>
    some.length > 0
      ? [`${verb} ${some.length > 1 ? `${some.length} processes` : some[0]?.name}`]
      : [];
  const started = processes.filter(({ process }) => process.wasStarted);
  const others = processes.filter(({ process }) => !process.wasStarted);
  const detaching = named(started.length > 0 ? 'detach from' : 'Detach from', others);
  return [...named('End', started), ...detaching].join(', ');
}

/** Undefined if nothing would be lost. Detaching loses only a signal's stop, or suspended calls. */
export function questionBefore(session: Session, line: string): Ending | undefined {
  const effect = session.effectOf(line);
  if (effect !== 'quits' && effect !== 'restarts' && effect !== 'replaces') return undefined;
  const processes = session.status.liveProcesses.filter(
    ({ isCurrent, isKin }) => effect === 'quits' || (effect === 'restarts' ? isKin : isCurrent),
  );
  if (processes.length === 0) return undefined;
  const answers = [
    { key: YES, meaning: 'yes' },
    { key: 'n', meaning: 'no' },
  ];
  if (effect !== 'quits')
    return { question: `${fateOf(processes)} and start afresh?`, answers, processes };
  if (!processes.some(({ process, isMidway }) => process.wasStarted || isMidway)) return undefined;
  if (processes.some(({ process }) => process.canWait)) {
    const meaning = `leave ${processes.length > 1 ? 'them' : 'it'} for ldb resume`;
    answers.push({ key: LEAVE, meaning });
  }
  return { question: `${fateOf(processes)} and quit?`, answers, processes };
}

/** Leaves those that can wait for another debugger. Gives what to tell the user once the screen is
 * gone, or undefined if that failed. */
export async function leaveWaiting(session: Session): Promise<string | undefined> {
  const { liveProcesses, isSeveral } = session.status;
  const left = liveProcesses.filter(({ process }) => process.canWait);
  const [first, second] = left;
  if (!first) return '';
  const each = isSeveral ? `process apply ${left.map(({ number }) => number).join(' ')} -q ` : '';
  if (!(await session.execute(`${each}disc wait`))) return undefined;
  if (second) return `${left.length} processes wait; ldb resume takes them up`;
  const { address, pid } = first.process;
  const how = address ? `ldb --connect ${address}` : 'ldb resume';
  return `${first.name} (process ${pid}) waits; ${how} takes it up`;
}
