// The requests that set the program running, and that stop it.

import { LdbError } from '../../base/errors.ts';
import type { Parts } from '../state/parts.ts';
import type { Handler } from './request.ts';

/** Returns once the command has ended or is well under way, so that one which cannot be carried out
 * is refused, and the editor still shows the stop. */
export async function resume({ stops, commands }: Parts, line: string): Promise<void> {
  const { shown } = stops;
  stops.shown = 'running';
  try {
    await commands.run([line]);
  } catch (error) {
    stops.shown = shown;
    throw error;
  }
}

export function interrupt({ session }: Parts): void {
  if (session.status.isBusy) session.interrupt();
}

/** Stops whatever is under way, and waits until it has. */
export async function halt(parts: Parts): Promise<void> {
  interrupt(parts);
  await parts.session.inTurn(async () => {});
}

function step(byLine: string, byInstruction: string): Handler {
  return async (parts, { args }) => {
    const { turns, threads, stops } = parts;
    const id = args.neededInteger('threadId');
    const granularity = args.choice('granularity', ['statement', 'line', 'instruction']);
    if (args.flag('singleThread'))
      throw new LdbError('to run one thread alone, give set scheduler-locking on in the console');
    await turns.whenStopped(() => {
      if (stops.shown !== 'stopped') throw new LdbError('there is no stopped program');
      stops.focusOn({ ...threads.placeOf(id), index: 0 });
    });
    await resume(parts, granularity === 'instruction' ? byInstruction : byLine);
  };
}

const continueAll = step('c', 'c');

export const runningRequests = {
  async continue(parts, request) {
    await continueAll(parts, request);
    return { allThreadsContinued: true };
  },
  pause: interrupt,
  next: step('n', 'ni'),
  stepIn: step('s', 'si'),
  stepOut: step('finish', 'finish'),
} satisfies Record<string, Handler>;
