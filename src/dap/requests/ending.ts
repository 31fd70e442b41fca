// The requests that end a program, or let go of it.

import { LdbError } from '../../base/errors.ts';
import type { Fields } from '../link/fields.ts';
import type { Parts } from '../state/parts.ts';
import type { Handler } from './request.ts';
import { halt } from './running.ts';

/** The editor hears of no stop on the way. */
async function releaseAll(parts: Parts, command: 'kill' | 'detach'): Promise<void> {
  const { session, stops, commands } = parts;
  const { shown } = stops;
  stops.shown = 'configuring';
  try {
    if (!session.runsAtOnce(command)) await halt(parts);
    if (session.status.isAnyLive) await commands.run([`${command} all`]);
  } finally {
    stops.shown = shown === 'configuring' ? 'running' : shown;
  }
}

export const terminate: Handler = (parts, { afterwards }) => {
  afterwards(parts.catchUpSoon);
  return releaseAll(parts, 'kill');
};

export async function disconnect(parts: Parts, args: Fields, hasAttached: boolean): Promise<void> {
  const { session, stops, editor } = parts;
  // A program that was attached to is left alive, even if an earlier ldb started it.
  const ends = args.flag('terminateDebuggee') ?? (hasAttached ? false : undefined);
  const waits = !ends && args.flag('suspendDebuggee');
  const live = session.status.liveProcesses.map(({ process }) => process);
  if (waits && live.some(({ canWait }) => !canWait))
    throw new LdbError('only a nub can keep a program waiting, and this one has none');
  // Closing ends just those that were started, and does not wait for a program that is stuck.
  if (!waits && ends !== undefined && live.some(({ wasStarted }) => wasStarted !== ends))
    await releaseAll(parts, ends ? 'kill' : 'detach');
  const hasEnded = stops.shown === 'ended';
  stops.shown = 'configuring';
  await session.close(waits ? 'wait' : undefined);
  if (!hasEnded) editor.tell('terminated');
}
