// What the user is asked before a command ends a live program.

import type { Session } from '../../engine/index.ts';
import type { Answer } from '../prompt/choice.ts';

export const [YES, LEAVE] = ['y', 'l'];

/** Undefined if nothing would be lost. Detaching loses only a signal's stop, or suspended calls. */
export function questionBefore(
  session: Session,
  line: string,
): { question: string; answers: Answer[] } | undefined {
  const { process, state, name, stop, depth } = session.status;
  const effect = session.effectOf(line);
  if (!process || state === 'core' || (effect !== 'quits' && effect !== 'replaces')) return;
  const verb = process.wasStarted ? 'End' : 'Detach from';
  const no = { key: 'n', meaning: 'no' };
  if (effect === 'replaces')
    return {
      question: `${verb} ${name} and start afresh?`,
      answers: [{ key: YES, meaning: 'yes' }, no],
    };
  const isAtSignal = state === 'stopped' && stop?.events.some(({ reason }) => reason === 'signal');
  if (!process.wasStarted && !isAtSignal && depth === 0) return undefined;
  const leave = process.canWait ? [{ key: LEAVE, meaning: 'leave it for ldb resume' }] : [];
  return {
    question: `${verb} ${name} and quit?`,
    answers: [{ key: YES, meaning: 'yes' }, no, ...leave],
  };
}
