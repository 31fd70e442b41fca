// Opening what a session is first asked to debug.

import type { HeldSession } from '../../wire/nub/sessions.ts';
import type { JobOptions } from '../settings/options.ts';
import { connect, connectToStub } from './connecting.ts';
import type { Family } from './family.ts';
import type { Member } from './members.ts';
import { attach, openCore } from './starting.ts';

/** At most one of `pid`, `core`, `stub`, `nub` and `session` is given. */
export interface TargetChoice {
  program?: string | undefined;
  arguments?: string[];
  job?: Partial<JobOptions>;
  pid?: number | undefined;
  core?: string | undefined;
  /** The address of a GDB stub. */
  stub?: string | undefined;
  /** The address of a nub. */
  nub?: string | undefined;
  /** To be resumed. */
  session?: HeldSession | undefined;
  /** Otherwise a program that was running under its nub goes on. */
  staysStopped?: boolean;
}

/** Gives whether it has stopped a program that was running, and left it so. */
export async function openTarget(
  parts: Member & { family: Family },
  choice: TargetChoice,
): Promise<boolean> {
  const { lifecycle, debuggee, queue, control } = parts;
  const { program, pid, core, stub, nub, session } = choice;
  if (program !== undefined) await lifecycle.load(program);
  if (choice.arguments?.length) debuggee.arguments = choice.arguments;
  debuggee.job = { ...debuggee.job, ...choice.job };
  let wasRunning = false;
  if (pid !== undefined) await attach(parts, pid);
  else if (core !== undefined) await openCore(parts, core);
  else if (stub !== undefined) await connectToStub(parts, stub);
  else if (nub !== undefined) wasRunning = await connect(parts, nub);
  else if (session) wasRunning = await resumeSession(parts, session);
  if (wasRunning && !choice.staysStopped) queue.next(() => control.continue());
  return wasRunning && !!choice.staysStopped;
}

/** Gives whether its programs were running, and should be let run on. */
export async function resumeSession(
  parts: Member & { family: Family },
  session: HeldSession,
): Promise<boolean> {
  if (session.members.length === 1 && session.role !== 'launcher')
    return connect(parts, session.socket);
  const { resumeFamily } = await import('./resuming.ts');
  return resumeFamily(parts.family, parts, session);
}
